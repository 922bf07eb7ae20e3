/* The part of pumping_probe.c that tries the solver, by the measures of pumping_probe_audit.h. */

/* A wrong projection only slows the standalone solver down, so it is checked separately. */
static void audit_projection(workbench *bench, pumping_real reach, pumping_real *error)
{
#ifdef PUMPING_PROJECTION_H
    pumping_guidance *guidance = &bench->controller.guidance;
    const pumping_qp *qp = &guidance->qp;
    const pumping_real wildness = pumping_square(scatter(bench)), trend = 2 * qp->max_change * scatter(bench);
    pumping_real wanted = qp->previous_command + wildness * (qp->highest - qp->lowest) * scatter(bench);
    breaches worst = {0, 0, 0, 0};
    for (int k = 0; k < PUMPING_HORIZON; k++) {
        wanted += trend + 8 * wildness * qp->max_change * scatter(bench);
        bench->slope[0][k] = guidance->plan[k] =
            pumping_clamp(wanted, 2 * qp->lowest - qp->highest, 2 * qp->highest - qp->lowest);
    }
    pumping_project(qp, guidance->solver.kinks, guidance->plan, NULL);
    for (int k = 0; k < PUMPING_HORIZON; k++) {
        bench->slope[0][k] = guidance->plan[k] - bench->slope[0][k];
    }
    audit_plan(bench, PUMPING_SOLVER_CAPPED, reach, &worst);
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
    pumping_guidance *guidance = &bench->controller.guidance;
    const pumping_real reach = take_number(bench), spread = take_number(bench);
    pumping_real start[PUMPING_QP_STATES];
    breaches worst = {0, 0, 0, 0};
    memcpy(start, guidance->qp.start, sizeof start);
    audit_plan(bench, bench->status, reach, &worst);
    for (int rounds = (int)take_number(bench); rounds > 0; rounds--) {
        guidance->qp.start[0] += spread * scatter(bench);
        guidance->qp.start[1] += spread * scatter(bench);
        if (rounds % 4 == 0) {
            pumping_guidance_forget(guidance);
        }
        audit_plan(bench, pumping_guidance_optimise(guidance, NULL), reach, &worst);
    }
    memcpy(guidance->qp.start, start, sizeof start);
    for (int round = 0; round < 4; round++) {
        audit_projection(bench, reach, &worst.optimality);
    }
    give_number(bench, (pumping_real)(bench->status & PUMPING_SOFTENED));
    give_number(bench, worst.limits);
    give_number(bench, worst.optimality);
}

#ifdef PUMPING_SEARCH_H
/*
 * A wrong Newton step only costs time, but under a work budget that degrades the plan. So the
 * standalone solver's parts are checked one by one, from the present plan. Errors are relative.
 */
static void audit_newton_step(workbench *bench, pumping_real *error)
{
    pumping_guidance *guidance = &bench->controller.guidance;
    pumping_solver *solver = &guidance->solver;
    pumping_search *search = &solver->search;
    const pumping_qp *qp = &guidance->qp;
    pumping_real(*after)[PUMPING_ROWS] = bench->pull, *moved = bench->aside[0];
    pumping_real steepest = PUMPING_REAL(1e-3), costs[2] = {PUMPING_REAL(1e-9), PUMPING_REAL(1e-9)};
    pumping_real slope_at_end = 0, bend = 0;
    bool changes_piece = false;

    find_slopes(bench, 0);
    pumping_qp_evaluate(qp, guidance->plan, &search->rows);
    pumping_cost_gradient(&search->rows, qp, solver->gradient);
    pumping_newton_step(&solver->riccati, qp, guidance->plan, search);
    for (int k = 0; k < PUMPING_HORIZON; k++) {
        note(&steepest, pumping_abs(bench->slope[0][k]));
        moved[k] = guidance->plan[k] + search->step[k];
    }
    find_rows(qp, bench->aside, after);
    for (int k = 0; k < PUMPING_HORIZON; k++) {
        note(error, pumping_abs(solver->gradient[k] - bench->slope[0][k]) / steepest);
        for (int row = 0; row < PUMPING_ROWS; row++) {
            const pumping_real from = excess_of(row, bench->rows[k][row]);
            const pumping_real to = excess_of(row, after[k][row]);
            const pumping_real change = after[k][row] - bench->rows[k][row];
            const pumping_real weight = row < PUMPING_COSTS || from != 0 ? row_weight(k, row) : 0;
            costs[0] += row_weight(k, row) * from * from;
            costs[1] += row_weight(k, row) * to * to;
            slope_at_end += weight * change * (from + change);
            bend += weight * change * change;
            changes_piece |= row >= PUMPING_COSTS && ((from > 0) != (to > 0) || (from < 0) != (to < 0));
        }
    }
    note(error, pumping_abs(slope_at_end) / (bend + costs[0]));
    note(error, pumping_abs(pumping_cost_change(search) - (costs[1] - costs[0])) / (costs[1] + costs[0]));
    note(error, (pumping_real)(pumping_changes_piece(search) != changes_piece));

    /* The step must be feasible up to the reported length, and not much further. */
    const pumping_real feasible = pumping_feasible_length(search, qp, guidance->plan);
    for (int further = 0; further <= (feasible < 1); further++) {
        for (int k = 0; k < PUMPING_HORIZON; k++) {
            moved[k] = guidance->plan[k] + (feasible + (pumping_real)further / 100) * search->step[k];
        }
        note(error, further ? -beyond_limits(qp, bench->aside) : beyond_limits(qp, bench->aside));
    }
    /* Along 4/3 of a plain Newton step, the cost must be least at 3/4 of the way. */
    for (int k = 0; k < PUMPING_HORIZON; k++) {
        search->step[k] *= PUMPING_REAL(4.0) / 3;
    }
    pumping_propagate_step(search, qp);
    if (bend > costs[0] / 1000 && !pumping_changes_piece(search)) {
        note(error, pumping_abs(pumping_line_search(search, 1, NULL) - PUMPING_REAL(0.75)));
    }
}

/* With no active limit one sweep must suffice. The next solve may be warm only where that helps. */
static void audit_effort(workbench *bench, pumping_real reach, pumping_real *error)
{
    pumping_guidance *guidance = &bench->controller.guidance;
    pumping_guidance_forget(guidance);
    const pumping_status status = pumping_guidance_optimise(guidance, NULL);
    bool is_free = beyond_limits(&guidance->qp, &guidance->plan) < -reach;
    find_slopes(bench, reach);
    for (int k = 0; k < PUMPING_HORIZON; k++) {
        for (int row = PUMPING_COSTS; row < PUMPING_ROWS; row++) {
            is_free = is_free && bench->stiffness[k][row] == 0;
        }
    }
    note(error, (pumping_real)(is_free && guidance->solver.iterations != 1));
    note(error, (pumping_real)(pumping_solver_wants_guess(&guidance->solver) != (status != PUMPING_OK)));
}

/* On the problem of the last GUIDANCE vector, from plans that are ever further off its optimum. */
static void audit_solver_steps(workbench *bench, pumping_real reach, pumping_real *error)
{
    pumping_guidance *guidance = &bench->controller.guidance;
    audit_effort(bench, reach, error);
    for (int round = 1; round <= 8; round++) {
        const pumping_real size = guidance->qp.max_change * pumping_square((pumping_real)round / 6);
        pumping_real drift = 0;
        for (int k = 0; k < PUMPING_HORIZON; k++) {
            drift += size * scatter(bench);
            guidance->plan[k] += drift;
        }
        pumping_qp_limit(&guidance->qp, guidance->plan);
        audit_newton_step(bench, error);
    }
}
#endif

static void probe_solver_steps(workbench *bench)
{
    pumping_real error = 0;
#ifdef PUMPING_SEARCH_H
    audit_solver_steps(bench, take_number(bench), &error);
#endif
    give_number(bench, error);
}

/* The bookkeeping of a step's work budget. */
static void probe_work(workbench *bench)
{
    pumping_work work = pumping_work_begin(PUMPING_PRICE_STEP + (int32_t)take_number(bench));
    for (int calls = (int)take_number(bench); calls > 0; calls--) {
        const int wanted = (int)take_number(bench);
        const int32_t price = (int32_t)take_number(bench), kept = (int32_t)take_number(bench);
        give_number(bench,
            (pumping_real)(wanted > 0 ? pumping_work_share(&work, wanted, price, kept)
                                 : pumping_work_afford(&work, price, kept)));
        give_number(bench, (pumping_real)work.left);
        give_number(bench, (pumping_real)pumping_work_is_spent(&work));
        give_number(bench, (pumping_real)pumping_work_status(&work));
    }
}
