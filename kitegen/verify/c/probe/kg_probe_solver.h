/* The part of kg_probe.c that tries the solver, by the measures of kg_probe_audit.h. */

/* A wrong projection only slows the standalone solver down, so it is checked separately. */
static void audit_projection(workbench *bench, kg_real reach, kg_real *error)
{
#ifdef KG_PROJECTION_H
    kg_guidance *guidance = &bench->controller.guidance;
    const kg_qp *qp = &guidance->qp;
    const kg_real wildness = kg_square(scatter(bench)), trend = 2 * qp->max_change * scatter(bench);
    kg_real wanted = qp->previous_command + wildness * (qp->highest - qp->lowest) * scatter(bench);
    breaches worst = {0, 0, 0, 0};
    for (int k = 0; k < KG_HORIZON; k++) {
        wanted += trend + 8 * wildness * qp->max_change * scatter(bench);
        bench->slope[0][k] = guidance->plan[k] =
            kg_clamp(wanted, 2 * qp->lowest - qp->highest, 2 * qp->highest - qp->lowest);
    }
    kg_project(qp, guidance->solver.kinks, guidance->plan, NULL);
    for (int k = 0; k < KG_HORIZON; k++) {
        bench->slope[0][k] = guidance->plan[k] - bench->slope[0][k];
    }
    audit_plan(bench, KG_SOLVER_CAPPED, reach, &worst);
    note(error, worst.limits);
    note(error, best_move(bench, 0, -1, reach, true));
    note(error, best_move(bench, 0, 1, reach, true));
#else
    (void)bench, (void)reach, (void)error;
#endif
}

/*
 * Checks the plan of the last GUIDANCE vector, then further plans, mostly warm, as its start moves.
 */
static void probe_optimality(workbench *bench)
{
    kg_guidance *guidance = &bench->controller.guidance;
    const kg_real reach = take_number(bench), spread = take_number(bench);
    kg_real start[KG_QP_STATES];
    breaches worst = {0, 0, 0, 0};
    memcpy(start, guidance->qp.start, sizeof start);
    audit_plan(bench, bench->status, reach, &worst);
    for (int rounds = (int)take_number(bench); rounds > 0; rounds--) {
        guidance->qp.start[0] += spread * scatter(bench);
        guidance->qp.start[1] += spread * scatter(bench);
#if KG_HAS_INPUTS
        guidance->qp.serial++;
#endif
        if (rounds % 4 == 0) {
            kg_guidance_forget(guidance);
        }
        audit_plan(bench, kg_guidance_optimise(guidance, NULL), reach, &worst);
    }
    memcpy(guidance->qp.start, start, sizeof start);
    for (int round = 0; round < 4; round++) {
        audit_projection(bench, reach, &worst.optimality);
    }
    give_number(bench, (kg_real)(bench->status & KG_SOFTENED));
    give_number(bench, worst.limits);
    give_number(bench, worst.optimality);
}

#ifdef KG_SEARCH_H
#if KG_HAS_INPUTS
#include "kg_probe_steps.h"
#else
/*
 * A wrong Newton step only costs time, but under a work budget that degrades the plan. So the
 * standalone solver's parts are checked one by one, from the present plan. Errors are relative.
 */
static void audit_newton_step(workbench *bench, kg_real *error)
{
    kg_guidance *guidance = &bench->controller.guidance;
    kg_solver *solver = &guidance->solver;
    kg_search *search = &solver->search;
    const kg_qp *qp = &guidance->qp;
    kg_real(*after)[KG_ROWS] = bench->pull, *moved = bench->aside[0];
    kg_real steepest = KG_REAL(1e-3), costs[2] = {KG_REAL(1e-9), KG_REAL(1e-9)};
    kg_real slope_at_end = 0, bend = 0;
    bool changes_piece = false;

    find_slopes(bench, 0);
    kg_qp_evaluate(qp, guidance->plan, &search->rows);
    kg_cost_gradient(&search->rows, qp, solver->gradient);
    kg_newton_step(&solver->riccati, qp, guidance->plan, search);
    for (int k = 0; k < KG_HORIZON; k++) {
        note(&steepest, kg_abs(bench->slope[0][k]));
        moved[k] = guidance->plan[k] + search->step[k];
    }
    find_rows(qp, bench->aside, after);
    for (int k = 0; k < KG_HORIZON; k++) {
        note(error, kg_abs(solver->gradient[k] - bench->slope[0][k]) / steepest);
        for (int row = 0; row < KG_ROWS; row++) {
            const kg_real from = excess_of(row, bench->rows[k][row]);
            const kg_real to = excess_of(row, after[k][row]);
            const kg_real change = after[k][row] - bench->rows[k][row];
            const kg_real weight = row < KG_COSTS || from != 0 ? row_weight(k, row) : 0;
            costs[0] += row_weight(k, row) * from * from;
            costs[1] += row_weight(k, row) * to * to;
            slope_at_end += weight * change * (from + change);
            bend += weight * change * change;
            changes_piece |= row >= KG_COSTS && ((from > 0) != (to > 0) || (from < 0) != (to < 0));
        }
    }
    note(error, kg_abs(slope_at_end) / (bend + costs[0]));
    note(error, kg_abs(kg_cost_change(search) - (costs[1] - costs[0])) / (costs[1] + costs[0]));
    note(error, (kg_real)(kg_changes_piece(search) != changes_piece));

    /* The step must be feasible up to the reported length, and not much further. */
    const kg_real feasible = kg_feasible_length(search, qp, guidance->plan);
    for (int further = 0; further <= (feasible < 1); further++) {
        for (int k = 0; k < KG_HORIZON; k++) {
            moved[k] = guidance->plan[k] + (feasible + (kg_real)further / 100) * search->step[k];
        }
        note(error, further ? -beyond_limits(qp, bench->aside) : beyond_limits(qp, bench->aside));
    }
    /* Along 4/3 of a plain Newton step, the cost must be least at 3/4 of the way. */
    for (int k = 0; k < KG_HORIZON; k++) {
        search->step[k] *= KG_REAL(4.0) / 3;
    }
    kg_propagate_step(search, qp);
    if (bend > costs[0] / 1000 && !kg_changes_piece(search)) {
        note(error, kg_abs(kg_line_search(search, 1, NULL) - KG_REAL(0.75)));
    }
}

/* With no active limit one sweep must suffice. The next solve may be warm only where that helps. */
static void audit_effort(workbench *bench, kg_real reach, kg_real *error)
{
    kg_guidance *guidance = &bench->controller.guidance;
    kg_guidance_forget(guidance);
    const kg_status status = kg_guidance_optimise(guidance, NULL);
    bool is_free = beyond_limits(&guidance->qp, &guidance->plan) < -reach;
    find_slopes(bench, reach);
    for (int k = 0; k < KG_HORIZON; k++) {
        for (int row = KG_COSTS; row < KG_ROWS; row++) {
            is_free = is_free && bench->stiffness[k][row] == 0;
        }
    }
    note(error, (kg_real)(is_free && guidance->solver.iterations != 1));
    note(error, (kg_real)(kg_solver_wants_guess(&guidance->solver) != (status != KG_OK)));
}

/* On the problem of the last GUIDANCE vector, from plans that are ever further off its optimum. */
static void audit_solver_steps(workbench *bench, kg_real reach, kg_real *error)
{
    kg_guidance *guidance = &bench->controller.guidance;
    audit_effort(bench, reach, error);
    for (int round = 1; round <= 8; round++) {
        const kg_real size = guidance->qp.max_change * kg_square((kg_real)round / 6);
        kg_real drift = 0;
        for (int k = 0; k < KG_HORIZON; k++) {
            drift += size * scatter(bench);
            guidance->plan[k] += drift;
        }
        kg_qp_limit(&guidance->qp, guidance->plan);
        audit_newton_step(bench, error);
    }
}
#endif
#endif

static void probe_solver_steps(workbench *bench)
{
    kg_real error = 0;
#ifdef KG_SEARCH_H
    audit_solver_steps(bench, take_number(bench), &error);
#endif
    give_number(bench, error);
}

/* The bookkeeping of a step's work budget. */
static void probe_work(workbench *bench)
{
    kg_work work = kg_work_begin(KG_PRICE_STEP + (int32_t)take_number(bench));
    for (int calls = (int)take_number(bench); calls > 0; calls--) {
        const int wanted = (int)take_number(bench);
        const int32_t price = (int32_t)take_number(bench), kept = (int32_t)take_number(bench);
        give_number(bench,
            (kg_real)(wanted > 0 ? kg_work_share(&work, wanted, price, kept)
                                 : kg_work_afford(&work, price, kept)));
        give_number(bench, (kg_real)work.left);
        give_number(bench, (kg_real)kg_work_is_spent(&work));
        give_number(bench, (kg_real)kg_work_status(&work));
    }
}
