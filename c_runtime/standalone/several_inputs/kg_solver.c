#include "kg_solver.h"

kg_status kg_solver_init(kg_solver *solver)
{
    kg_solver_forget(solver);
    return KG_OK;
}

void kg_solver_free(kg_solver *solver)
{
    (void)solver;
}

/* Leaves the next sweep with just the limits and the soft rows that the plan has reached. */
static void drop_guesses(kg_solver *solver)
{
    memset(solver->search.expected, 0, sizeof solver->search.expected);
    for (int k = 0; k < KG_HORIZON; k++) {
        for (int input = 0; input < KG_INPUTS; input++) {
            solver->riccati.feedback[k][input].released_side = 0;
        }
    }
}

void kg_solver_forget(kg_solver *solver)
{
    drop_guesses(solver);
    solver->stalls = 0;
    solver->is_damped = false;
}

/* `length` times the search's step is `share` of the full one. */
typedef struct {
    kg_real length, share;
    bool ends_at_limit;
} stride;

/*
 * Finds a step that lowers the cost, where the full one does not. A shorter one that meets a limit
 * is taken as it is, to keep that limit. Otherwise the search goes along it, up to the first limit.
 */
static stride shorten_step(kg_solver *solver, const kg_qp *qp, kg_real plan[KG_INPUTS][KG_HORIZON],
    bool meets_limit, kg_work *work)
{
    kg_search *search = &solver->search;
    kg_real reach = 1;
    for (int trial = 0; meets_limit; trial++) {
        if (trial == KG_FEEDBACK_TRIALS ||
            !kg_work_afford(work, KG_PRICE_FEEDBACK_TRIAL, KG_PRICE_SEARCH)) {
            reach = 1;
            kg_follow_feedback(&solver->riccati, qp, plan, reach, false, search);
            kg_cost_change(search);
            break;
        }
        reach *= KG_FEEDBACK_BACKTRACK;
        meets_limit =
            kg_follow_feedback(&solver->riccati, qp, plan, reach, true, search).meets_limit;
        if (kg_cost_change(search) < 0 && meets_limit) {
            return (stride){1, reach, false};
        }
    }
    kg_work_spend(work, KG_PRICE_SEARCH);
    const kg_real feasible = kg_feasible_length(search, qp, plan, 1 / reach);
    const kg_real length = kg_line_search(search, feasible, work);
    return (stride){length, length * reach, length == feasible && feasible < 1 / reach};
}

/*
 * One iteration. Returns whether the plan is then optimal.
 *
 * A step that changes no limit and no soft row's side ends at the minimum of its quadratic. Where a
 * step crosses soft bounds, the next one expects those rows to end up there, which finds a long
 * stretch of them at once. Such guesses may mislead, so they are dropped when a step gets nowhere.
 */
static bool improve(
    kg_solver *solver, const kg_qp *qp, kg_real plan[KG_INPUTS][KG_HORIZON], kg_work *work)
{
    kg_search *search = &solver->search;
    kg_find_feedback(&solver->riccati, qp, plan, search, solver->is_damped);
    const kg_limit_changes changes =
        kg_follow_feedback(&solver->riccati, qp, plan, 1, true, search);
    const bool rows_hold = kg_confirm_rows(search, solver->iterations < KG_GUESSING_ITERATIONS);
    const bool is_exact = rows_hold && !changes.meets_limit && !changes.leaves_limit;
    /* Releases may undo each other, but at a minimum a single one is sure to pay. */
    const int releases = kg_find_releases(&solver->riccati, solver->stalls > 0 ? 1 : INT_MAX);

    stride taken = {1, 1, false};
    if (!is_exact && !(kg_cost_change(search) < 0)) {
        taken = shorten_step(solver, qp, plan, changes.meets_limit, work);
    }
    const bool has_moved = kg_move(search, plan, taken.length) > 4 * KG_AT_LIMIT;
    if (is_exact && !solver->is_damped && releases == 0) {
        return true;
    }
    if (taken.share < KG_FUTILE_SHARE) {
        drop_guesses(solver);
    }
    solver->is_damped = taken.share < KG_DAMPED_BELOW;
    solver->stalls = has_moved ? 0 : solver->stalls + !(taken.ends_at_limit && taken.length > 0);
    return solver->stalls >= KG_MOST_STALLS && !kg_work_is_spent(work);
}

kg_status kg_solver_solve(
    kg_solver *solver, const kg_qp *qp, kg_real plan[KG_INPUTS][KG_HORIZON], kg_work *work)
{
    bool converged = false;
    solver->iterations = 0;
    kg_qp_limit(qp, plan);
    if (!kg_qp_evaluate(qp, plan, &solver->search.rows)) {
        return KG_SOLVER_FAILED;
    }
    while (!converged && solver->iterations < KG_MAX_ITERATIONS &&
        kg_work_afford(work, KG_PRICE_NEWTON, KG_PRICE_SEARCH)) {
        solver->iterations++;
        converged = improve(solver, qp, plan, work);
    }
    for (int input = 0; input < KG_INPUTS; input++) {
        if (!kg_are_finite(plan[input], KG_HORIZON)) {
            return KG_SOLVER_FAILED;
        }
    }
    if (converged) {
        solver->stalls = 0;
        solver->is_damped = false;
    }
    kg_qp_limit(qp, plan); /* Only rounding can have crossed a limit. */
    const kg_status unfinished = kg_work_is_spent(work) ? KG_WORK_DEFERRED : KG_SOLVER_CAPPED;
    return (converged ? KG_OK : unfinished) | kg_qp_softening(&solver->search.rows);
}
