/*
 * The part of kg_probe.c that tries the pieces of the standalone solver for several inputs. A wrong
 * one may only cost time, but under a work budget that degrades the plan. Errors are relative.
 */

static kg_real cost_of(workbench *bench, kg_real plan[KG_INPUTS][KG_HORIZON])
{
    kg_real cost = KG_REAL(1e-9);
    find_rows(&bench->controller.guidance.qp, plan, bench->pull);
    for (int k = 0; k < KG_HORIZON; k++) {
        for (int row = 0; row < KG_ROWS; row++) {
            cost += row_weight(k, row) * kg_square(excess_of(row, bench->pull[k][row]));
        }
    }
    return cost;
}

/* Sets bench->aside to the plan, moved along the solver's step. */
static void move_aside(workbench *bench, kg_real length)
{
    const kg_guidance *guidance = &bench->controller.guidance;
    for (int input = 0; input < KG_INPUTS; input++) {
        for (int k = 0; k < KG_HORIZON; k++) {
            bench->aside[input][k] =
                guidance->plan[input][k] + length * guidance->solver.search.step[input][k];
        }
    }
}

/* Half the cost's slope along the solver's step, from the audit's own gradient. */
static kg_real slope_along_step(const workbench *bench)
{
    kg_real slope = 0;
    for (int input = 0; input < KG_INPUTS; input++) {
        for (int k = 0; k < KG_HORIZON; k++) {
            slope +=
                bench->slope[input][k] * bench->controller.guidance.solver.search.step[input][k];
        }
    }
    return slope;
}

static void sweep_afresh(kg_guidance *guidance, bool is_damped)
{
    kg_solver *solver = &guidance->solver;
    solver->riccati.is_damped = is_damped;
    kg_begin_sweep(&solver->riccati);
    kg_sweep(&solver->riccati, &guidance->qp, guidance->plan, &solver->search, NULL);
}

/* The Newton step must end at the least of its quadratic, and the search must judge it rightly. */
static void audit_newton_step(workbench *bench, kg_real *error)
{
    kg_guidance *guidance = &bench->controller.guidance;
    kg_search *search = &guidance->solver.search;
    const kg_qp *qp = &guidance->qp;
    const kg_real cost = cost_of(bench, guidance->plan);
    kg_real bend = 0;
    bool rows_hold = true;

    kg_guidance_forget(guidance);
    find_slopes(bench, 0);
    kg_qp_evaluate(qp, guidance->plan, &search->rows);
    sweep_afresh(guidance, false);
    guidance->solver.riccati.is_cautious = true;
    kg_follow_feedback(&guidance->solver.riccati, qp, guidance->plan, 1, false, search);
    move_aside(bench, 1);
    const kg_real cost_after = cost_of(bench, bench->aside);
    for (int k = 0; k < KG_HORIZON; k++) {
        for (int row = 0; row < KG_ROWS; row++) {
            const kg_real from = excess_of(row, bench->rows[k][row]);
            const kg_real to = excess_of(row, bench->pull[k][row]);
            bend += bench->stiffness[k][row] * kg_square(bench->pull[k][row] - bench->rows[k][row]);
            rows_hold &= row < KG_COSTS || (from > 0 && to > 0) || (from < 0 && to < 0) ||
                (from == 0 && to == 0);
        }
    }
    note(error, kg_abs(slope_along_step(bench) + bend) / (bend + cost));
    note(error, kg_abs(kg_cost_change(search) - (cost_after - cost)) / (cost_after + cost));
    note(error, (kg_real)(kg_confirm_rows(search, 0, false) != rows_hold));

    /* The step must be feasible up to the reported length, and not much further. */
    const kg_real feasible = kg_feasible_length(search, qp, guidance->plan, 1);
    move_aside(bench, feasible);
    note(error, beyond_limits(qp, bench->aside));
    move_aside(bench, feasible + KG_REAL(0.01));
    note(error, (kg_real)(feasible < 1 && !(beyond_limits(qp, bench->aside) > 0)));
    if (rows_hold && bend > cost / 1000) {
        note(error, kg_abs(kg_line_search(search, KG_REAL(1.001), NULL) - 1));
    }

    /* A damped step that leaves limits must still go downhill, and be able to keep the limits. */
    kg_guidance_forget(guidance);
    guidance->solver.riccati.is_cautious = false;
    sweep_afresh(guidance, true);
    kg_follow_feedback(&guidance->solver.riccati, qp, guidance->plan, 1, false, search);
    note(error, slope_along_step(bench) / cost);
    kg_follow_feedback(&guidance->solver.riccati, qp, guidance->plan, 1, true, search);
    move_aside(bench, 1);
    note(error, beyond_limits(qp, bench->aside));
}

/* By itself, the interior-point method must come to the least cost. */
static void audit_interior(workbench *bench, kg_real least, kg_real *error)
{
    kg_guidance *guidance = &bench->controller.guidance;
    kg_solver *solver = &guidance->solver;
    bool is_closed = false;
    kg_interior_begin(&solver->interior, &guidance->qp, guidance->plan, &solver->search);
    for (int step = 0; step < KG_INTERIOR_STEPS && !is_closed; step++) {
        is_closed =
            kg_interior_step(&solver->interior, &guidance->qp, &solver->riccati, &solver->search);
    }
    note(error, (kg_real)!is_closed);
    note(error, beyond_limits(&guidance->qp, solver->interior.plan));
    note(error, kg_abs(cost_of(bench, solver->interior.plan) - least) / (1 + least));
}

/* Wherever its work runs out, each plan must keep the limits and be no dearer. */
static void audit_resuming(workbench *bench, kg_real least, kg_real *error)
{
    kg_guidance *guidance = &bench->controller.guidance;
    kg_real cost = cost_of(bench, guidance->plan);
    kg_status status = KG_WORK_DEFERRED;
    kg_guidance_forget(guidance);
    for (int call = 0; call < KG_MAX_ITERATIONS && (status & KG_WORK_DEFERRED); call++) {
        kg_work work = {
            KG_PRICE_FULL_STEP + KG_PRICE_SHORTENING + KG_PRICE_SWEEP_STAGE * (call % 40), false,
            false};
        status = kg_guidance_optimise(guidance, &work);
        const kg_real before = cost;
        cost = cost_of(bench, guidance->plan);
        note(error, (kg_real)(work.left < 0));
        note(error, beyond_limits(&guidance->qp, guidance->plan));
        note(error, (cost - before) / (1 + before));
    }
    if (!(status & KG_WORK_DEFERRED)) {
        note(error, kg_abs(cost - least) / (1 + least));
    }
}

/* On the problem of the last GUIDANCE vector, from plans that are ever further off its optimum. */
static void audit_solver_steps(workbench *bench, kg_real reach, kg_real *error)
{
    kg_guidance *guidance = &bench->controller.guidance;
    (void)reach; /* No check here asks whether a limit is met. */
    kg_guidance_forget(guidance);
    const bool is_optimal = !(kg_guidance_optimise(guidance, NULL) & KG_SOLVER_CAPPED);
    const kg_real least = cost_of(bench, guidance->plan);
    for (int round = 1; round <= 8; round++) {
        for (int input = 0; input < KG_INPUTS; input++) {
            const kg_real size =
                guidance->qp.limits[input].max_change * kg_square((kg_real)round / 6);
            kg_real drift = 0;
            for (int k = 0; k < KG_HORIZON; k++) {
                drift += size * scatter(bench);
                guidance->plan[input][k] += drift;
            }
        }
        kg_qp_limit(&guidance->qp, guidance->plan);
        audit_newton_step(bench, error);
    }
    if (is_optimal) {
        audit_interior(bench, least, error);
        audit_resuming(bench, least, error);
    }
    kg_guidance_forget(guidance);
}
