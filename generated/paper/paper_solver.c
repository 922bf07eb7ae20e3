#include "paper_solver.h"

typedef enum { MOVED, STALLED, AT_MINIMUM } outcome;

paper_status paper_solver_init(paper_solver *solver)
{
    paper_solver_forget(solver);
    return PAPER_OK;
}

void paper_solver_free(paper_solver *solver)
{
    (void)solver;
}

void paper_solver_forget(paper_solver *solver)
{
    solver->warm = false;
}

/* Turns solver->search.step from a target plan into the step from `plan` to that target. */
static void aim_at(paper_solver *solver, const paper_qp *qp, const paper_real plan[PAPER_HORIZON])
{
    for (int k = 0; k < PAPER_HORIZON; k++) {
        solver->search.step[k] -= plan[k];
    }
    paper_propagate_step(&solver->search, qp);
}

/* Sets the step to the projection of length * direction. Returns whether it lowers the cost. */
static bool projection_pays(paper_solver *solver, const paper_qp *qp, const paper_real plan[PAPER_HORIZON],
    const paper_real direction[PAPER_HORIZON], paper_real length, paper_work *work)
{
    if (!paper_work_afford(work, PAPER_PRICE_PROJECTION, PAPER_PRICE_SEARCH)) {
        return false;
    }
    for (int k = 0; k < PAPER_HORIZON; k++) {
        solver->search.step[k] = plan[k] + length * direction[k];
    }
    if (!paper_project(qp, solver->kinks, solver->search.step, work)) {
        return false;
    }
    aim_at(solver, qp, plan);
    return paper_cost_change(&solver->search) < 0;
}

/* Whether `length` times the step moves a command by more than rounding error. */
static bool is_substantial(const paper_solver *solver, paper_real length)
{
    paper_real largest = 0;
    for (int k = 0; k < PAPER_HORIZON; k++) {
        largest = paper_max(largest, paper_abs(solver->search.step[k]));
    }
    return length * largest > 4 * PAPER_AT_LIMIT;
}

/* Moves along the Newton step for as long as the cost falls. */
static outcome follow_newton_step(
    paper_solver *solver, const paper_qp *qp, paper_real plan[PAPER_HORIZON], bool may_project, paper_work *work)
{
    const paper_real feasible = paper_feasible_length(&solver->search, qp, plan);
    if (feasible == 1 && !paper_changes_piece(&solver->search)) {
        paper_move(&solver->search, plan, 1);
        return AT_MINIMUM;
    }
    if (feasible < 1 && may_project) {
        /* This buffer is unused until the gradient is next computed. */
        paper_real *direction = solver->gradient;
        memcpy(direction, solver->search.step, sizeof solver->search.step);
        paper_real length = 1;
        for (int trial = 0; trial < PAPER_NEWTON_TRIALS && length > feasible; trial++) {
            if (projection_pays(solver, qp, plan, direction, length, work) &&
                is_substantial(solver, 1)) {
                paper_move(&solver->search, plan, 1);
                return MOVED;
            }
            length *= PAPER_BACKTRACK;
        }
        memcpy(solver->search.step, direction, sizeof solver->search.step);
        paper_propagate_step(&solver->search, qp);
    }
    paper_work_spend(work, PAPER_PRICE_SEARCH);
    const paper_real length = paper_line_search(&solver->search, feasible, work);
    paper_move(&solver->search, plan, length);
    const bool met_limit = feasible < 1 && length == feasible;
    return met_limit || is_substantial(solver, length) ? MOVED : STALLED;
}

/* A length that once failed to lower the cost is not tried again in this solve. */
static bool try_gradient_step(
    paper_solver *solver, const paper_qp *qp, paper_real plan[PAPER_HORIZON], paper_work *work)
{
    for (; solver->gradient_reach > PAPER_LEAST_REACH; solver->gradient_reach *= PAPER_BACKTRACK) {
        const paper_real length = solver->gradient_reach / PAPER_COMMAND_WEIGHT;
        if (projection_pays(solver, qp, plan, solver->gradient, -length, work) &&
            is_substantial(solver, 1)) {
            paper_move(&solver->search, plan, 1);
            return true;
        }
    }
    return false;
}

/*
 * Finds the runs of commands, in the first `stages` of the plan, that would lower the cost by
 * leaving their active limits. If there is none, the plan is optimal. Otherwise solver->search.step
 * gets their commands, moved slightly off the limits.
 *
 * Going backwards, `gain` is the most that the cost falls, per unit, if the run from stage k to
 * `last` moves one way. An active rate limit either forces the next command to move too, or leaves
 * it free, depending on its side. Unlike a test of multipliers, this holds for linearly dependent
 * limits too.
 */
static bool find_release(paper_solver *solver, const paper_real plan[PAPER_HORIZON], int stages, int nudge)
{
    const paper_real tolerance = PAPER_SOLVER_TOLERANCE * PAPER_COMMAND_WEIGHT;
    bool found = false;
    for (int way = -1; way <= 1; way += 2) {
        paper_real gain = 0;
        int last = stages - 1;
        bool frees_a_limit = false;
        for (int k = stages - 1; k >= 0; k--) {
            const int value_side = way * solver->riccati.value_side[k];
            const int rate_side = way * solver->riccati.rate_side[k];
            gain = value_side > 0 ? -PAPER_UNBOUNDED : gain - (paper_real)way * solver->gradient[k];
            frees_a_limit = frees_a_limit || value_side < 0 || rate_side < 0;
            const bool pays = rate_side <= 0 && frees_a_limit && gain > tolerance;
            for (int i = k; pays && i <= last; i++) {
                solver->search.step[i] = plan[i] + (paper_real)(way * nudge) * PAPER_AT_LIMIT;
            }
            found = found || pays;
            if (pays || rate_side == 0 || (rate_side > 0 && gain <= 0)) {
                gain = 0;
                last = k - 1;
                frees_a_limit = rate_side > 0;
            }
        }
    }
    return found;
}

/* Frees limits directly: near a stiff soft constraint, descent steps are too short to do so. */
static void release(paper_solver *solver, const paper_qp *qp, paper_real plan[PAPER_HORIZON], int nudge)
{
    memcpy(solver->search.step, plan, sizeof solver->search.step);
    find_release(solver, plan, PAPER_HORIZON, nudge);
    paper_qp_limit(qp, solver->search.step);
    aim_at(solver, qp, plan);
    paper_move(&solver->search, plan, 1);
}

/*
 * Records the active set at a minimum, and counts the earlier minima with the same active set. The
 * cost only falls, so a repeat means that any further gain is rounding error.
 */
static int count_repeats(paper_solver *solver)
{
    uint32_t hash = 2166136261u; /* FNV-1a */
    for (int k = 0; k < PAPER_HORIZON; k++) {
        const int sides = 4 + 3 * solver->riccati.value_side[k] + solver->riccati.rate_side[k];
        hash = (hash ^ (uint32_t)sides) * 16777619u;
    }
    int repeats = 0;
    for (int i = 0; i < solver->minima; i++) {
        repeats += solver->minimum_hash[i] == hash;
    }
    solver->minimum_hash[solver->minima++] = hash;
    return repeats;
}

/*
 * Returns whether it reached the optimum.
 *
 * In the first iterations a gradient step pays even before a minimum. Later it would undo what the
 * Newton steps have found out about the soft constraints. On a stiff cost, each projection can
 * release the limit that the next one takes up again, so projections stop once patience runs out.
 * A nudge can free two limits, of which only one should go. A minimum that then comes back may be
 * left once more, by a longer push.
 */
static bool iterate(paper_solver *solver, const paper_qp *qp, paper_real plan[PAPER_HORIZON], paper_work *work)
{
    outcome last = MOVED;
    int patience = PAPER_PATIENCE;
    solver->gradient_reach = 1;
    while (solver->iterations < PAPER_MAX_ITERATIONS &&
        paper_work_afford(work, PAPER_PRICE_NEWTON, PAPER_PRICE_SEARCH)) {
        solver->iterations++;
        const bool limited = paper_newton_step(&solver->riccati, qp, plan, &solver->search);
        const outcome now = follow_newton_step(solver, qp, plan, patience > 0, work);
        if (paper_work_is_spent(work)) { /* An interrupted search does not prove optimality. */
            return false;
        }
        /* A single stall may come from meeting a soft constraint, which the next step includes. */
        const bool at_minimum = now == AT_MINIMUM || (now == STALLED && last == STALLED);
        last = at_minimum ? MOVED : now;
        patience = at_minimum ? PAPER_PATIENCE : patience - 1;
        if (at_minimum) {
            if (!limited) {
                return true;
            }
            if (!paper_work_afford(work, PAPER_PRICE_GRADIENT, PAPER_PRICE_SEARCH)) {
                return false;
            }
            paper_cost_gradient(&solver->search.rows, qp, solver->gradient);
            if (!find_release(solver, plan, PAPER_HORIZON, PAPER_NUDGE)) {
                return true;
            }
            const int repeats = count_repeats(solver);
            if (repeats > PAPER_SECOND_CHANCES) {
                return true;
            }
            if (!try_gradient_step(solver, qp, plan, work)) {
                paper_work_spend(work, PAPER_PRICE_SEARCH); /* The release costs at most this much. */
                release(solver, qp, plan, repeats > 0 ? PAPER_PUSH : PAPER_NUDGE);
            }
        } else if (solver->iterations <= PAPER_EAGER_ITERATIONS &&
            paper_work_afford(work, PAPER_PRICE_GRADIENT, 0)) {
            paper_cost_gradient(&solver->search.rows, qp, solver->gradient);
            last = try_gradient_step(solver, qp, plan, work) ? MOVED : last;
        }
    }
    return false;
}

paper_status paper_solver_solve(
    paper_solver *solver, const paper_qp *qp, paper_real plan[PAPER_HORIZON], paper_work *work)
{
    solver->iterations = solver->minima = 0;
    /* The feedback predicts the active hard limits better than the last plan, but not the soft. */
    const bool is_fresh = !solver->warm;
    if (is_fresh) {
        solver->iterations++;
        const int held = paper_follow_feedback(&solver->riccati, qp, plan, solver->gradient);
        if (held == 0 || (held > 0 && !find_release(solver, plan, held, PAPER_NUDGE))) {
            return PAPER_OK;
        }
    }
    if (!paper_qp_evaluate(qp, plan, &solver->search.rows)) {
        return PAPER_SOLVER_FAILED;
    }
    const bool converged = iterate(solver, qp, plan, work);
    for (int k = 0; k < PAPER_HORIZON; k++) {
        if (!paper_is_finite(plan[k])) {
            return PAPER_SOLVER_FAILED;
        }
    }
    paper_qp_limit(qp, plan); /* Only rounding can have crossed a limit. */
    const paper_status unfinished = paper_work_is_spent(work) ? PAPER_WORK_DEFERRED : PAPER_SOLVER_CAPPED;
    const paper_status status =
        (converged ? PAPER_OK : unfinished) | paper_qp_softening(&solver->search.rows);
    solver->warm = status != PAPER_OK;
    return status;
}
