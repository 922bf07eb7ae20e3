#include "kg_solver.h"

typedef enum { MOVED, STALLED, AT_MINIMUM } outcome;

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
    solver->warm = false;
#if KG_HAS_STIFF_COST
    solver->reuses_limits = false;
#endif
}

/* Turns solver->search.step from a target plan into the step from `plan` to that target. */
static void aim_at(kg_solver *solver, const kg_qp *qp, const kg_real plan[KG_HORIZON])
{
    for (int k = 0; k < KG_HORIZON; k++) {
        solver->search.step[k] -= plan[k];
    }
    kg_propagate_step(&solver->search, qp);
}

/* Sets the step to the projection of length * direction. Returns whether it lowers the cost. */
static bool projection_pays(kg_solver *solver, const kg_qp *qp, const kg_real plan[KG_HORIZON],
    const kg_real direction[KG_HORIZON], kg_real length, kg_work *work)
{
    if (!kg_work_afford(work, KG_PRICE_PROJECTION, KG_PRICE_SEARCH)) {
        return false;
    }
    for (int k = 0; k < KG_HORIZON; k++) {
        solver->search.step[k] = plan[k] + length * direction[k];
    }
    if (!kg_project(qp, solver->kinks, solver->search.step, work)) {
        return false;
    }
    aim_at(solver, qp, plan);
    return kg_cost_change(&solver->search) < 0;
}

/* Whether `length` times the step moves a command by more than rounding error. */
static bool is_substantial(const kg_solver *solver, kg_real length)
{
    kg_real largest = 0;
    for (int k = 0; k < KG_HORIZON; k++) {
        largest = kg_max(largest, kg_abs(solver->search.step[k]));
    }
    return length * largest > 4 * KG_AT_LIMIT;
}

/* Moves along the Newton step for as long as the cost falls. */
static outcome follow_newton_step(
    kg_solver *solver, const kg_qp *qp, kg_real plan[KG_HORIZON], bool may_project, kg_work *work)
{
    const kg_real feasible = kg_feasible_length(&solver->search, qp, plan);
    if (feasible == 1 && !kg_changes_piece(&solver->search)) {
        kg_move(&solver->search, plan, 1);
        return AT_MINIMUM;
    }
    if (feasible < 1 && may_project) {
        /* This buffer is unused until the gradient is next computed. */
        kg_real *direction = solver->gradient;
        memcpy(direction, solver->search.step, sizeof solver->search.step);
        kg_real length = 1;
        for (int trial = 0; trial < KG_NEWTON_TRIALS && length > feasible; trial++) {
            if (projection_pays(solver, qp, plan, direction, length, work) &&
                is_substantial(solver, 1)) {
                kg_move(&solver->search, plan, 1);
                return MOVED;
            }
            length *= KG_BACKTRACK;
        }
        memcpy(solver->search.step, direction, sizeof solver->search.step);
        kg_propagate_step(&solver->search, qp);
    }
    kg_work_spend(work, KG_PRICE_SEARCH);
    const kg_real length = kg_line_search(&solver->search, feasible, work);
    kg_move(&solver->search, plan, length);
    const bool met_limit = feasible < 1 && length == feasible;
    return met_limit || is_substantial(solver, length) ? MOVED : STALLED;
}

/* A length that once failed to lower the cost is not tried again in this solve. */
static bool try_gradient_step(
    kg_solver *solver, const kg_qp *qp, kg_real plan[KG_HORIZON], kg_work *work)
{
    for (; solver->gradient_reach > KG_LEAST_REACH; solver->gradient_reach *= KG_BACKTRACK) {
        const kg_real length = solver->gradient_reach / KG_COMMAND_WEIGHT;
        if (projection_pays(solver, qp, plan, solver->gradient, -length, work) &&
            is_substantial(solver, 1)) {
            kg_move(&solver->search, plan, 1);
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
static bool find_release(kg_solver *solver, const kg_real plan[KG_HORIZON], int stages, int nudge)
{
    const kg_real tolerance = KG_SOLVER_TOLERANCE * KG_COMMAND_WEIGHT;
    bool found = false;
    for (int way = -1; way <= 1; way += 2) {
        kg_real gain = 0;
        int last = stages - 1;
        bool frees_a_limit = false;
        for (int k = stages - 1; k >= 0; k--) {
            const int value_side = way * solver->riccati.value_side[k];
            const int rate_side = way * solver->riccati.rate_side[k];
            gain = value_side > 0 ? -KG_UNBOUNDED : gain - (kg_real)way * solver->gradient[k];
            frees_a_limit = frees_a_limit || value_side < 0 || rate_side < 0;
            const bool pays = rate_side <= 0 && frees_a_limit && gain > tolerance;
            for (int i = k; pays && i <= last; i++) {
                solver->search.step[i] = plan[i] + (kg_real)(way * nudge) * KG_AT_LIMIT;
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
static void release(kg_solver *solver, const kg_qp *qp, kg_real plan[KG_HORIZON], int nudge)
{
    memcpy(solver->search.step, plan, sizeof solver->search.step);
    find_release(solver, plan, KG_HORIZON, nudge);
    kg_qp_limit(qp, solver->search.step);
    aim_at(solver, qp, plan);
    kg_move(&solver->search, plan, 1);
}

/*
 * Records the active set at a minimum, and counts the earlier minima with the same active set. The
 * cost only falls, so a repeat means that any further gain is rounding error.
 */
static int count_repeats(kg_solver *solver)
{
    uint32_t hash = 2166136261u; /* FNV-1a */
    for (int k = 0; k < KG_HORIZON; k++) {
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
static bool iterate(kg_solver *solver, const kg_qp *qp, kg_real plan[KG_HORIZON], kg_work *work)
{
    outcome last = MOVED;
    int patience = KG_PATIENCE;
    solver->gradient_reach = 1;
    while (solver->iterations < KG_MAX_ITERATIONS &&
        kg_work_afford(work, KG_PRICE_NEWTON, KG_PRICE_SEARCH)) {
        solver->iterations++;
        const bool limited = kg_newton_step(&solver->riccati, qp, plan, &solver->search);
        const outcome now = follow_newton_step(solver, qp, plan, patience > 0, work);
        if (kg_work_is_spent(work)) { /* An interrupted search does not prove optimality. */
            return false;
        }
        /* A single stall may come from meeting a soft constraint, which the next step includes. */
        const bool at_minimum = now == AT_MINIMUM || (now == STALLED && last == STALLED);
        last = at_minimum ? MOVED : now;
        patience = at_minimum ? KG_PATIENCE : patience - 1;
        if (at_minimum) {
            if (!limited) {
                return true;
            }
            if (!kg_work_afford(work, KG_PRICE_GRADIENT, KG_PRICE_SEARCH)) {
                return false;
            }
            kg_cost_gradient(&solver->search.rows, qp, solver->gradient);
            if (!find_release(solver, plan, KG_HORIZON, KG_NUDGE)) {
                return true;
            }
            const int repeats = count_repeats(solver);
            if (repeats > KG_SECOND_CHANCES) {
                return true;
            }
            if (!try_gradient_step(solver, qp, plan, work)) {
                kg_work_spend(work, KG_PRICE_SEARCH); /* The release costs at most this much. */
                release(solver, qp, plan, repeats > 0 ? KG_PUSH : KG_NUDGE);
            }
        } else if (solver->iterations <= KG_EAGER_ITERATIONS &&
            kg_work_afford(work, KG_PRICE_GRADIENT, 0)) {
            kg_cost_gradient(&solver->search.rows, qp, solver->gradient);
            last = try_gradient_step(solver, qp, plan, work) ? MOVED : last;
        }
    }
    return false;
}

#if KG_HAS_STIFF_COST
/* The feedback cannot anticipate a limit, but the last plan did. Start from the cheaper one. */
static void take_cheaper_guess(kg_solver *solver, const kg_qp *qp, kg_real plan[KG_HORIZON])
{
    kg_qp_nominal_plan(qp, solver->search.step);
    aim_at(solver, qp, plan);
    if (kg_cost_change(&solver->search) < 0) {
        /* Recompute the rows: a poor guess's can be so large that updating them loses precision. */
        kg_qp_nominal_plan(qp, plan);
        kg_qp_evaluate(qp, plan, &solver->search.rows);
    }
}

/* Ageing a plan takes the ends of its runs off their limits, though the same ones mostly bind. */
static void return_to_limits(const kg_riccati *riccati, const kg_qp *qp, kg_real plan[KG_HORIZON])
{
    for (int k = 0; k < KG_HORIZON; k++) {
        const int side =
            riccati->value_side[k] != 0 ? riccati->value_side[k] : riccati->rate_side[k];
        plan[k] = side != 0 ? (kg_real)side * KG_UNBOUNDED : plan[k];
    }
    kg_qp_limit(qp, plan);
}

static bool has_late_limit(const kg_riccati *riccati)
{
    for (int k = KG_EARLY_STAGES; k < KG_HORIZON; k++) {
        if (riccati->value_side[k] != 0 || riccati->rate_side[k] != 0) {
            return true;
        }
    }
    return false;
}
#endif

kg_status kg_solver_solve(
    kg_solver *solver, const kg_qp *qp, kg_real plan[KG_HORIZON], kg_work *work)
{
    solver->iterations = solver->minima = 0;
#if KG_HAS_STIFF_COST
    if (solver->reuses_limits) {
        return_to_limits(&solver->riccati, qp, plan);
    }
    const bool is_fresh = !solver->warm && !solver->reuses_limits;
    solver->reuses_limits = false;
#else
    /* The feedback predicts the active hard limits better than the last plan, but not the soft. */
    const bool is_fresh = !solver->warm;
#endif
    if (is_fresh) {
        solver->iterations++;
        const int held = kg_follow_feedback(&solver->riccati, qp, plan, solver->gradient);
        if (held == 0 || (held > 0 && !find_release(solver, plan, held, KG_NUDGE))) {
            return KG_OK;
        }
    }
    if (!kg_qp_evaluate(qp, plan, &solver->search.rows)) {
        return KG_SOLVER_FAILED;
    }
#if KG_HAS_STIFF_COST
    if (is_fresh) {
        take_cheaper_guess(solver, qp, plan);
    }
#endif
    const bool converged = iterate(solver, qp, plan, work);
    for (int k = 0; k < KG_HORIZON; k++) {
        if (!kg_is_finite(plan[k])) {
            return KG_SOLVER_FAILED;
        }
    }
    kg_qp_limit(qp, plan); /* Only rounding can have crossed a limit. */
    const kg_status unfinished = kg_work_is_spent(work) ? KG_WORK_DEFERRED : KG_SOLVER_CAPPED;
    const kg_status status =
        (converged ? KG_OK : unfinished) | kg_qp_softening(&solver->search.rows);
    solver->warm = status != KG_OK;
#if KG_HAS_STIFF_COST
    solver->reuses_limits = status == KG_OK && has_late_limit(&solver->riccati);
#endif
    return status;
}
