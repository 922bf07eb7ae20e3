/* The part of autopilot_probe.c that tries the solver, by the measures of autopilot_probe_audit.h. */

/* A wrong projection only slows the standalone solver down, so it is checked separately. */
static void audit_projection(workbench *bench, autopilot_real reach, autopilot_real *error)
{
#ifdef AUTOPILOT_PROJECTION_H
    autopilot_guidance *guidance = &bench->controller.guidance;
    const autopilot_qp *qp = &guidance->qp;
    const autopilot_real wildness = autopilot_square(scatter(bench)), trend = 2 * qp->max_change * scatter(bench);
    autopilot_real wanted = qp->previous_command + wildness * (qp->highest - qp->lowest) * scatter(bench);
    breaches worst = {0, 0, 0, 0};
    for (int k = 0; k < AUTOPILOT_HORIZON; k++) {
        wanted += trend + 8 * wildness * qp->max_change * scatter(bench);
        bench->slope[0][k] = guidance->plan[k] =
            autopilot_clamp(wanted, 2 * qp->lowest - qp->highest, 2 * qp->highest - qp->lowest);
    }
    autopilot_project(qp, guidance->solver.kinks, guidance->plan, NULL);
    for (int k = 0; k < AUTOPILOT_HORIZON; k++) {
        bench->slope[0][k] = guidance->plan[k] - bench->slope[0][k];
    }
    audit_plan(bench, AUTOPILOT_SOLVER_CAPPED, reach, &worst);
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
    autopilot_guidance *guidance = &bench->controller.guidance;
    const autopilot_real reach = take_number(bench), spread = take_number(bench);
    autopilot_real start[AUTOPILOT_QP_STATES];
    breaches worst = {0, 0, 0, 0};
    memcpy(start, guidance->qp.start, sizeof start);
    audit_plan(bench, bench->status, reach, &worst);
    for (int rounds = (int)take_number(bench); rounds > 0; rounds--) {
        guidance->qp.start[0] += spread * scatter(bench);
        guidance->qp.start[1] += spread * scatter(bench);
        if (rounds % 4 == 0) {
            autopilot_guidance_forget(guidance);
        }
        audit_plan(bench, autopilot_guidance_optimise(guidance, NULL), reach, &worst);
    }
    memcpy(guidance->qp.start, start, sizeof start);
    for (int round = 0; round < 4; round++) {
        audit_projection(bench, reach, &worst.optimality);
    }
    give_number(bench, (autopilot_real)(bench->status & AUTOPILOT_SOFTENED));
    give_number(bench, worst.limits);
    give_number(bench, worst.optimality);
}

#ifdef AUTOPILOT_SEARCH_H
/*
 * A wrong Newton step only costs time, but under a work budget that degrades the plan. So the
 * standalone solver's parts are checked one by one, from the present plan. Errors are relative.
 */
static void audit_newton_step(workbench *bench, autopilot_real *error)
{
    autopilot_guidance *guidance = &bench->controller.guidance;
    autopilot_solver *solver = &guidance->solver;
    autopilot_search *search = &solver->search;
    const autopilot_qp *qp = &guidance->qp;
    autopilot_real(*after)[AUTOPILOT_ROWS] = bench->pull, *moved = bench->aside[0];
    autopilot_real steepest = AUTOPILOT_REAL(1e-3), costs[2] = {AUTOPILOT_REAL(1e-9), AUTOPILOT_REAL(1e-9)};
    autopilot_real slope_at_end = 0, bend = 0;
    bool changes_piece = false;

    find_slopes(bench, 0);
    autopilot_qp_evaluate(qp, guidance->plan, &search->rows);
    autopilot_cost_gradient(&search->rows, qp, solver->gradient);
    autopilot_newton_step(&solver->riccati, qp, guidance->plan, search);
    for (int k = 0; k < AUTOPILOT_HORIZON; k++) {
        note(&steepest, autopilot_abs(bench->slope[0][k]));
        moved[k] = guidance->plan[k] + search->step[k];
    }
    find_rows(qp, bench->aside, after);
    for (int k = 0; k < AUTOPILOT_HORIZON; k++) {
        note(error, autopilot_abs(solver->gradient[k] - bench->slope[0][k]) / steepest);
        for (int row = 0; row < AUTOPILOT_ROWS; row++) {
            const autopilot_real from = excess_of(row, bench->rows[k][row]);
            const autopilot_real to = excess_of(row, after[k][row]);
            const autopilot_real change = after[k][row] - bench->rows[k][row];
            const autopilot_real weight = row < AUTOPILOT_COSTS || from != 0 ? row_weight(k, row) : 0;
            costs[0] += row_weight(k, row) * from * from;
            costs[1] += row_weight(k, row) * to * to;
            slope_at_end += weight * change * (from + change);
            bend += weight * change * change;
            changes_piece |= row >= AUTOPILOT_COSTS && ((from > 0) != (to > 0) || (from < 0) != (to < 0));
        }
    }
    note(error, autopilot_abs(slope_at_end) / (bend + costs[0]));
    note(error, autopilot_abs(autopilot_cost_change(search) - (costs[1] - costs[0])) / (costs[1] + costs[0]));
    note(error, (autopilot_real)(autopilot_changes_piece(search) != changes_piece));

    /* The step must be feasible up to the reported length, and not much further. */
    const autopilot_real feasible = autopilot_feasible_length(search, qp, guidance->plan);
    for (int further = 0; further <= (feasible < 1); further++) {
        for (int k = 0; k < AUTOPILOT_HORIZON; k++) {
            moved[k] = guidance->plan[k] + (feasible + (autopilot_real)further / 100) * search->step[k];
        }
        note(error, further ? -beyond_limits(qp, bench->aside) : beyond_limits(qp, bench->aside));
    }
    /* Along 4/3 of a plain Newton step, the cost must be least at 3/4 of the way. */
    for (int k = 0; k < AUTOPILOT_HORIZON; k++) {
        search->step[k] *= AUTOPILOT_REAL(4.0) / 3;
    }
    autopilot_propagate_step(search, qp);
    if (bend > costs[0] / 1000 && !autopilot_changes_piece(search)) {
        note(error, autopilot_abs(autopilot_line_search(search, 1, NULL) - AUTOPILOT_REAL(0.75)));
    }
}

/* With no active limit one sweep must suffice. The next solve may be warm only where that helps. */
static void audit_effort(workbench *bench, autopilot_real reach, autopilot_real *error)
{
    autopilot_guidance *guidance = &bench->controller.guidance;
    autopilot_guidance_forget(guidance);
    const autopilot_status status = autopilot_guidance_optimise(guidance, NULL);
    bool is_free = beyond_limits(&guidance->qp, &guidance->plan) < -reach;
    find_slopes(bench, reach);
    for (int k = 0; k < AUTOPILOT_HORIZON; k++) {
        for (int row = AUTOPILOT_COSTS; row < AUTOPILOT_ROWS; row++) {
            is_free = is_free && bench->stiffness[k][row] == 0;
        }
    }
    note(error, (autopilot_real)(is_free && guidance->solver.iterations != 1));
    note(error, (autopilot_real)(autopilot_solver_wants_guess(&guidance->solver) != (status != AUTOPILOT_OK)));
}

/* On the problem of the last GUIDANCE vector, from plans that are ever further off its optimum. */
static void audit_solver_steps(workbench *bench, autopilot_real reach, autopilot_real *error)
{
    autopilot_guidance *guidance = &bench->controller.guidance;
    audit_effort(bench, reach, error);
    for (int round = 1; round <= 8; round++) {
        const autopilot_real size = guidance->qp.max_change * autopilot_square((autopilot_real)round / 6);
        autopilot_real drift = 0;
        for (int k = 0; k < AUTOPILOT_HORIZON; k++) {
            drift += size * scatter(bench);
            guidance->plan[k] += drift;
        }
        autopilot_qp_limit(&guidance->qp, guidance->plan);
        audit_newton_step(bench, error);
    }
}
#endif

static void probe_solver_steps(workbench *bench)
{
    autopilot_real error = 0;
#ifdef AUTOPILOT_SEARCH_H
    audit_solver_steps(bench, take_number(bench), &error);
#endif
    give_number(bench, error);
}

/* The bookkeeping of a step's work budget. */
static void probe_work(workbench *bench)
{
    autopilot_work work = autopilot_work_begin(AUTOPILOT_PRICE_STEP + (int32_t)take_number(bench));
    for (int calls = (int)take_number(bench); calls > 0; calls--) {
        const int wanted = (int)take_number(bench);
        const int32_t price = (int32_t)take_number(bench), kept = (int32_t)take_number(bench);
        give_number(bench,
            (autopilot_real)(wanted > 0 ? autopilot_work_share(&work, wanted, price, kept)
                                 : autopilot_work_afford(&work, price, kept)));
        give_number(bench, (autopilot_real)work.left);
        give_number(bench, (autopilot_real)autopilot_work_is_spent(&work));
        give_number(bench, (autopilot_real)autopilot_work_status(&work));
    }
}
