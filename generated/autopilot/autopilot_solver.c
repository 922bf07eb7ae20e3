#include "autopilot_solver.h"

typedef enum { MOVED, STALLED, AT_MINIMUM } outcome;

autopilot_status autopilot_solver_init(autopilot_solver *solver)
{
    autopilot_solver_forget(solver);
    return AUTOPILOT_OK;
}

void autopilot_solver_free(autopilot_solver *solver)
{
    (void)solver;
}

void autopilot_solver_forget(autopilot_solver *solver)
{
    solver->warm = false;
    solver->reuses_limits = false;
}

/* Turns solver->search.step from a target plan into the step from `plan` to that target. */
static void aim_at(autopilot_solver *solver, const autopilot_qp *qp, const autopilot_real plan[AUTOPILOT_HORIZON])
{
    for (int k = 0; k < AUTOPILOT_HORIZON; k++) {
        solver->search.step[k] -= plan[k];
    }
    autopilot_propagate_step(&solver->search, qp);
}

/* Sets the step to the projection of length * direction. Returns whether it lowers the cost. */
static bool projection_pays(autopilot_solver *solver, const autopilot_qp *qp, const autopilot_real plan[AUTOPILOT_HORIZON],
    const autopilot_real direction[AUTOPILOT_HORIZON], autopilot_real length, autopilot_work *work)
{
    if (!autopilot_work_afford(work, AUTOPILOT_PRICE_PROJECTION, AUTOPILOT_PRICE_SEARCH)) {
        return false;
    }
    for (int k = 0; k < AUTOPILOT_HORIZON; k++) {
        solver->search.step[k] = plan[k] + length * direction[k];
    }
    if (!autopilot_project(qp, solver->kinks, solver->search.step, work)) {
        return false;
    }
    aim_at(solver, qp, plan);
    return autopilot_cost_change(&solver->search) < 0;
}

/* Whether `length` times the step moves a command by more than rounding error. */
static bool is_substantial(const autopilot_solver *solver, autopilot_real length)
{
    autopilot_real largest = 0;
    for (int k = 0; k < AUTOPILOT_HORIZON; k++) {
        largest = autopilot_max(largest, autopilot_abs(solver->search.step[k]));
    }
    return length * largest > 4 * AUTOPILOT_AT_LIMIT;
}

/* Moves along the Newton step for as long as the cost falls. */
static outcome follow_newton_step(
    autopilot_solver *solver, const autopilot_qp *qp, autopilot_real plan[AUTOPILOT_HORIZON], bool may_project, autopilot_work *work)
{
    const autopilot_real feasible = autopilot_feasible_length(&solver->search, qp, plan);
    if (feasible == 1 && !autopilot_changes_piece(&solver->search)) {
        autopilot_move(&solver->search, plan, 1);
        return AT_MINIMUM;
    }
    if (feasible < 1 && may_project) {
        /* This buffer is unused until the gradient is next computed. */
        autopilot_real *direction = solver->gradient;
        memcpy(direction, solver->search.step, sizeof solver->search.step);
        autopilot_real length = 1;
        for (int trial = 0; trial < AUTOPILOT_NEWTON_TRIALS && length > feasible; trial++) {
            if (projection_pays(solver, qp, plan, direction, length, work) &&
                is_substantial(solver, 1)) {
                autopilot_move(&solver->search, plan, 1);
                return MOVED;
            }
            length *= AUTOPILOT_BACKTRACK;
        }
        memcpy(solver->search.step, direction, sizeof solver->search.step);
        autopilot_propagate_step(&solver->search, qp);
    }
    autopilot_work_spend(work, AUTOPILOT_PRICE_SEARCH);
    const autopilot_real length = autopilot_line_search(&solver->search, feasible, work);
    autopilot_move(&solver->search, plan, length);
    const bool met_limit = feasible < 1 && length == feasible;
    return met_limit || is_substantial(solver, length) ? MOVED : STALLED;
}

/* A length that once failed to lower the cost is not tried again in this solve. */
static bool try_gradient_step(
    autopilot_solver *solver, const autopilot_qp *qp, autopilot_real plan[AUTOPILOT_HORIZON], autopilot_work *work)
{
    for (; solver->gradient_reach > AUTOPILOT_LEAST_REACH; solver->gradient_reach *= AUTOPILOT_BACKTRACK) {
        const autopilot_real length = solver->gradient_reach / AUTOPILOT_COMMAND_WEIGHT;
        if (projection_pays(solver, qp, plan, solver->gradient, -length, work) &&
            is_substantial(solver, 1)) {
            autopilot_move(&solver->search, plan, 1);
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
static bool find_release(autopilot_solver *solver, const autopilot_real plan[AUTOPILOT_HORIZON], int stages, int nudge)
{
    const autopilot_real tolerance = AUTOPILOT_SOLVER_TOLERANCE * AUTOPILOT_COMMAND_WEIGHT;
    bool found = false;
    for (int way = -1; way <= 1; way += 2) {
        autopilot_real gain = 0;
        int last = stages - 1;
        bool frees_a_limit = false;
        for (int k = stages - 1; k >= 0; k--) {
            const int value_side = way * solver->riccati.value_side[k];
            const int rate_side = way * solver->riccati.rate_side[k];
            gain = value_side > 0 ? -AUTOPILOT_UNBOUNDED : gain - (autopilot_real)way * solver->gradient[k];
            frees_a_limit = frees_a_limit || value_side < 0 || rate_side < 0;
            const bool pays = rate_side <= 0 && frees_a_limit && gain > tolerance;
            for (int i = k; pays && i <= last; i++) {
                solver->search.step[i] = plan[i] + (autopilot_real)(way * nudge) * AUTOPILOT_AT_LIMIT;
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
static void release(autopilot_solver *solver, const autopilot_qp *qp, autopilot_real plan[AUTOPILOT_HORIZON], int nudge)
{
    memcpy(solver->search.step, plan, sizeof solver->search.step);
    find_release(solver, plan, AUTOPILOT_HORIZON, nudge);
    autopilot_qp_limit(qp, solver->search.step);
    aim_at(solver, qp, plan);
    autopilot_move(&solver->search, plan, 1);
}

/*
 * Records the active set at a minimum, and counts the earlier minima with the same active set. The
 * cost only falls, so a repeat means that any further gain is rounding error.
 */
static int count_repeats(autopilot_solver *solver)
{
    uint32_t hash = 2166136261u; /* FNV-1a */
    for (int k = 0; k < AUTOPILOT_HORIZON; k++) {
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
static bool iterate(autopilot_solver *solver, const autopilot_qp *qp, autopilot_real plan[AUTOPILOT_HORIZON], autopilot_work *work)
{
    outcome last = MOVED;
    int patience = AUTOPILOT_PATIENCE;
    solver->gradient_reach = 1;
    while (solver->iterations < AUTOPILOT_MAX_ITERATIONS &&
        autopilot_work_afford(work, AUTOPILOT_PRICE_NEWTON, AUTOPILOT_PRICE_SEARCH)) {
        solver->iterations++;
        const bool limited = autopilot_newton_step(&solver->riccati, qp, plan, &solver->search);
        const outcome now = follow_newton_step(solver, qp, plan, patience > 0, work);
        if (autopilot_work_is_spent(work)) { /* An interrupted search does not prove optimality. */
            return false;
        }
        /* A single stall may come from meeting a soft constraint, which the next step includes. */
        const bool at_minimum = now == AT_MINIMUM || (now == STALLED && last == STALLED);
        last = at_minimum ? MOVED : now;
        patience = at_minimum ? AUTOPILOT_PATIENCE : patience - 1;
        if (at_minimum) {
            if (!limited) {
                return true;
            }
            if (!autopilot_work_afford(work, AUTOPILOT_PRICE_GRADIENT, AUTOPILOT_PRICE_SEARCH)) {
                return false;
            }
            autopilot_cost_gradient(&solver->search.rows, qp, solver->gradient);
            if (!find_release(solver, plan, AUTOPILOT_HORIZON, AUTOPILOT_NUDGE)) {
                return true;
            }
            const int repeats = count_repeats(solver);
            if (repeats > AUTOPILOT_SECOND_CHANCES) {
                return true;
            }
            if (!try_gradient_step(solver, qp, plan, work)) {
                autopilot_work_spend(work, AUTOPILOT_PRICE_SEARCH); /* The release costs at most this much. */
                release(solver, qp, plan, repeats > 0 ? AUTOPILOT_PUSH : AUTOPILOT_NUDGE);
            }
        } else if (solver->iterations <= AUTOPILOT_EAGER_ITERATIONS &&
            autopilot_work_afford(work, AUTOPILOT_PRICE_GRADIENT, 0)) {
            autopilot_cost_gradient(&solver->search.rows, qp, solver->gradient);
            last = try_gradient_step(solver, qp, plan, work) ? MOVED : last;
        }
    }
    return false;
}

/* The feedback cannot anticipate a limit, but the last plan did. Start from the cheaper one. */
static void take_cheaper_guess(autopilot_solver *solver, const autopilot_qp *qp, autopilot_real plan[AUTOPILOT_HORIZON])
{
    autopilot_qp_nominal_plan(qp, solver->search.step);
    aim_at(solver, qp, plan);
    if (autopilot_cost_change(&solver->search) < 0) {
        /* Recompute the rows: a poor guess's can be so large that updating them loses precision. */
        autopilot_qp_nominal_plan(qp, plan);
        autopilot_qp_evaluate(qp, plan, &solver->search.rows);
    }
}

/* Ageing a plan takes the ends of its runs off their limits, though the same ones mostly bind. */
static void return_to_limits(const autopilot_riccati *riccati, const autopilot_qp *qp, autopilot_real plan[AUTOPILOT_HORIZON])
{
    for (int k = 0; k < AUTOPILOT_HORIZON; k++) {
        const int side =
            riccati->value_side[k] != 0 ? riccati->value_side[k] : riccati->rate_side[k];
        plan[k] = side != 0 ? (autopilot_real)side * AUTOPILOT_UNBOUNDED : plan[k];
    }
    autopilot_qp_limit(qp, plan);
}

static bool has_late_limit(const autopilot_riccati *riccati)
{
    for (int k = AUTOPILOT_EARLY_STAGES; k < AUTOPILOT_HORIZON; k++) {
        if (riccati->value_side[k] != 0 || riccati->rate_side[k] != 0) {
            return true;
        }
    }
    return false;
}

autopilot_status autopilot_solver_solve(
    autopilot_solver *solver, const autopilot_qp *qp, autopilot_real plan[AUTOPILOT_HORIZON], autopilot_work *work)
{
    solver->iterations = solver->minima = 0;
    if (solver->reuses_limits) {
        return_to_limits(&solver->riccati, qp, plan);
    }
    const bool is_fresh = !solver->warm && !solver->reuses_limits;
    solver->reuses_limits = false;
    if (is_fresh) {
        solver->iterations++;
        const int held = autopilot_follow_feedback(&solver->riccati, qp, plan, solver->gradient);
        if (held == 0 || (held > 0 && !find_release(solver, plan, held, AUTOPILOT_NUDGE))) {
            return AUTOPILOT_OK;
        }
    }
    if (!autopilot_qp_evaluate(qp, plan, &solver->search.rows)) {
        return AUTOPILOT_SOLVER_FAILED;
    }
    if (is_fresh) {
        take_cheaper_guess(solver, qp, plan);
    }
    const bool converged = iterate(solver, qp, plan, work);
    for (int k = 0; k < AUTOPILOT_HORIZON; k++) {
        if (!autopilot_is_finite(plan[k])) {
            return AUTOPILOT_SOLVER_FAILED;
        }
    }
    autopilot_qp_limit(qp, plan); /* Only rounding can have crossed a limit. */
    const autopilot_status unfinished = autopilot_work_is_spent(work) ? AUTOPILOT_WORK_DEFERRED : AUTOPILOT_SOLVER_CAPPED;
    const autopilot_status status =
        (converged ? AUTOPILOT_OK : unfinished) | autopilot_qp_softening(&solver->search.rows);
    solver->warm = status != AUTOPILOT_OK;
    solver->reuses_limits = status == AUTOPILOT_OK && has_late_limit(&solver->riccati);
    return status;
}
