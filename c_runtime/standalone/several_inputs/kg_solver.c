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

void kg_solver_forget(kg_solver *solver)
{
    memset(solver->search.expected, 0, sizeof solver->search.expected);
    kg_clear_releases(&solver->riccati);
    solver->unfinished = 0;
}

/* Readies the Newton steps for a plan. Returns whether its rows are finite. */
static bool begin_at(kg_solver *solver, const kg_qp *qp, kg_real plan[KG_INPUTS][KG_HORIZON])
{
    solver->guesses = KG_GUESSING_ITERATIONS;
    solver->stalls = 0;
    solver->must_shorten = false;
    solver->riccati.is_damped = solver->riccati.is_cautious = false;
    kg_begin_sweep(&solver->riccati);
    kg_qp_limit(qp, plan);
    return kg_qp_evaluate(qp, plan, &solver->search.rows);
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
    kg_work_spend(work, KG_PRICE_SEARCH - KG_MAX_LINE_SEARCH * KG_PRICE_LINE_TRIAL);
    const kg_real feasible = kg_feasible_length(search, qp, plan, 1 / reach);
    const kg_real length = kg_line_search(search, feasible, work);
    return (stride){length, length * reach, length == feasible && feasible < 1 / reach};
}

/*
 * A short step damps the next sweep. A futile one may have been misled by a guess, or be zigzagging
 * between limits, so the guesses are dropped and the steps stay cautious until one gets somewhere.
 */
static void adapt_to(kg_solver *solver, stride taken, bool has_moved)
{
    kg_riccati *riccati = &solver->riccati;
    const bool is_futile = taken.share < KG_FUTILE_SHARE;
    if (is_futile) {
        memset(solver->search.expected, 0, sizeof solver->search.expected);
    }
    /* A cautious release is sure to pay, even if a soft row has stopped its first step. */
    if (is_futile && (!riccati->is_cautious || taken.length == 0)) {
        kg_clear_releases(riccati);
    }
    riccati->is_damped = taken.share < KG_DAMPED_BELOW;
    riccati->is_cautious =
        is_futile || (riccati->is_cautious && (riccati->is_damped || !has_moved));
    const bool has_gained_limit = taken.ends_at_limit && taken.length > 0;
    solver->stalls = has_moved ? 0 : solver->stalls + !has_gained_limit;
}

static void take_stride(kg_solver *solver, kg_real plan[KG_INPUTS][KG_HORIZON], stride taken)
{
    kg_move(&solver->search, plan, taken.length);
    adapt_to(solver, taken, taken.length * kg_step_size(&solver->search) > 4 * KG_AT_LIMIT);
    kg_begin_sweep(&solver->riccati);
}

/*
 * Takes the full step by the feedback of a sweep, or notes that it must be shortened. Returns
 * whether the plan is then optimal.
 *
 * A step that changes no limit and no soft row's side ends at the minimum of its quadratic. Where a
 * step crosses soft bounds, the next one expects those rows to end up there, which finds a long
 * stretch of them at once.
 */
static bool try_full_step(kg_solver *solver, const kg_qp *qp, kg_real plan[KG_INPUTS][KG_HORIZON])
{
    kg_search *search = &solver->search;
    kg_riccati *riccati = &solver->riccati;
    const kg_limit_changes changes = kg_follow_feedback(riccati, qp, plan, 1, true, search);
    const kg_real rounding = KG_ROW_ROUNDINGS * KG_EPSILON * kg_step_size(search);
    const bool rows_hold = kg_confirm_rows(search, rounding, solver->guesses > 0);
    solver->guesses -= solver->guesses > 0;
    const bool is_exact = rows_hold && !changes.meets_limit && !changes.leaves_limit;
    /* A long step's rounding error can hide the force of a stiff row. A second step shows it. */
    const bool is_minimum = is_exact && !riccati->is_damped &&
        rounding * riccati->stiffest <= KG_HIDDEN_SLOPES * KG_LEAST_SLOPE;
    const int releases = is_minimum || !riccati->is_cautious ? kg_mark_releases(riccati) : 0;

    if (is_minimum && releases == 0) {
        kg_move(search, plan, 1);
        return true;
    }
    const bool pays = (is_exact && !riccati->is_damped) || kg_cost_change(search) < 0;
    solver->must_shorten = !pays && !is_exact;
    solver->meets_limit = changes.meets_limit;
    if (!solver
            ->must_shorten) { /* If an exact step does not pay, only the damping is in the way. */
        take_stride(solver, plan, (stride){pays ? 1 : 0, 1, false});
    }
    return false;
}

/* Returns whether it reached the optimum before it stalled, or got to the `last` iteration. */
static bool iterate(kg_solver *solver, const kg_qp *qp, kg_real plan[KG_INPUTS][KG_HORIZON],
    int last, kg_work *work)
{
    for (;;) {
        /* Few steps need this, so it waits for its work and has none set aside. */
        if (solver->must_shorten) {
            if (!kg_work_afford(work, 0, KG_PRICE_SHORTENING)) {
                return false;
            }
            solver->must_shorten = false;
            take_stride(solver, plan, shorten_step(solver, qp, plan, solver->meets_limit, work));
        }
        if (solver->iterations >= last || solver->stalls >= KG_MOST_STALLS ||
            !kg_sweep(&solver->riccati, qp, plan, &solver->search, work) ||
            !kg_work_afford(work, KG_PRICE_FULL_STEP, 0)) {
            return false;
        }
        solver->iterations++;
        if (try_full_step(solver, qp, plan)) {
            return true;
        }
    }
}

/* Starts afresh from the active set that the interior-point method finds, if it gets that far. */
static KG_RARE void restart_from_interior(
    kg_solver *solver, const kg_qp *qp, kg_real plan[KG_INPUTS][KG_HORIZON], kg_work *work)
{
    bool is_closed = false;
    kg_work_spend(work, 2 * KG_PRICE_INTERIOR); /* Its start and its end cost less than a step. */
    kg_solver_forget(solver);
    kg_interior_begin(&solver->interior, qp, plan, &solver->search);
    for (int step = 0; step < KG_INTERIOR_STEPS && !is_closed; step++) {
        kg_work_spend(work, KG_PRICE_INTERIOR);
        solver->iterations++;
        is_closed = kg_interior_step(&solver->interior, qp, &solver->riccati, &solver->search);
    }
    if (is_closed) {
        kg_interior_end(&solver->interior, qp, plan, &solver->search);
    }
    begin_at(solver, qp, plan);
}

kg_status kg_solver_solve(
    kg_solver *solver, const kg_qp *qp, kg_real plan[KG_INPUTS][KG_HORIZON], kg_work *work)
{
    solver->iterations = 0;
    /* Evaluating the rows again would round away the slight excesses of stiff ones. */
    const bool resumes = qp->serial != 0 && qp->serial == solver->unfinished;
    solver->unfinished = 0;
    if (!resumes && !begin_at(solver, qp, plan)) {
        return KG_SOLVER_FAILED;
    }
    const bool has_second_try = KG_MAX_ITERATIONS > KG_FIRST_TRY + KG_INTERIOR_STEPS;
    bool converged =
        iterate(solver, qp, plan, has_second_try ? KG_FIRST_TRY : KG_MAX_ITERATIONS, work);
    if (!converged && has_second_try && !kg_work_is_spent(work)) {
        if (kg_work_affordable(work, KG_PRICE_INTERIOR, 0) > KG_INTERIOR_STEPS + 2) {
            restart_from_interior(solver, qp, plan, work);
        }
        converged = iterate(solver, qp, plan, KG_MAX_ITERATIONS, work);
    }
    converged = converged || solver->stalls >= KG_MOST_STALLS; /* The rest is rounding error. */
    for (int input = 0; input < KG_INPUTS; input++) {
        if (!kg_are_finite(plan[input], KG_HORIZON)) {
            return KG_SOLVER_FAILED;
        }
    }
    kg_qp_limit(qp, plan); /* Only rounding can have crossed a limit. */
    solver->unfinished = converged ? 0 : qp->serial;
    const kg_status unfinished = kg_work_is_spent(work) ? KG_WORK_DEFERRED : KG_SOLVER_CAPPED;
    return (converged ? KG_OK : unfinished) | kg_qp_softening(&solver->search.rows);
}
