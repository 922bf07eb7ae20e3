#include "paper_solver.h"

/* A projected step that does not lower the cost is shortened by this factor. */
#define PAPER_BACKTRACK PAPER_REAL(0.2)

/*
 * The command's weight is the least curvature that the cost has, so its inverse is a long gradient
 * step. Shorter ones than this share of it do not change which limits are reached, which a
 * stiffer cost makes happen later.
 */
#define PAPER_LEAST_REACH (PAPER_QP_OF_STEERING ? PAPER_REAL(1e-4) : PAPER_REAL(0.007))

enum {
    NEWTON_TRIALS = 6,
    /* So early on, a gradient step pays even before a minimum is reached. Later it would
     * undo what the Newton steps have found out about the soft constraints. On a stiff cost it
     * takes more time than it saves. */
    EAGER_ITERATIONS = PAPER_QP_OF_STEERING ? 0 : 4,
    /* On a stiff cost, each projection can let go of the limit that the next one takes up again.
     * So after this many with no minimum, steps stop at the first limit, and only take limits up.
     */
    PATIENCE = PAPER_QP_OF_STEERING ? 6 : PAPER_MAX_ITERATIONS,
    /* A nudge can free two limits, of which only one should go. If the other is met again too soon,
     * both count as reached. So a minimum that comes back is left once more, by a longer push. */
    SECOND_CHANCES = PAPER_QP_OF_STEERING,
    NUDGE = 3, /* times PAPER_AT_LIMIT */
    PUSH = 30
};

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

/* Sets the step to the one that leads to the plan that solver->search.step now holds. */
static void aim_at(paper_solver *solver, const paper_qp *qp, const paper_real plan[PAPER_HORIZON])
{
    for (int k = 0; k < PAPER_HORIZON; k++) {
        solver->search.step[k] -= plan[k];
    }
    paper_propagate_step(&solver->search, qp);
}

/* Sets the step to the projection of length * direction, and tells whether it pays. */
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

/* Whether so much of the step is more than rounding. */
static bool is_substantial(const paper_solver *solver, paper_real length)
{
    paper_real largest = 0;
    for (int k = 0; k < PAPER_HORIZON; k++) {
        largest = paper_max(largest, paper_abs(solver->search.step[k]));
    }
    return length * largest > 4 * PAPER_AT_LIMIT;
}

/* Goes as far along the Newton step as pays. */
static outcome follow_newton_step(
    paper_solver *solver, const paper_qp *qp, paper_real plan[PAPER_HORIZON], bool may_project, paper_work *work)
{
    const paper_real feasible = paper_feasible_length(&solver->search, qp, plan);
    if (feasible == 1 && !paper_changes_piece(&solver->search)) {
        paper_move(&solver->search, plan, 1);
        return AT_MINIMUM;
    }
    if (feasible < 1 && may_project) {
        paper_real *direction = solver->gradient; /* Free until the gradient is computed anew. */
        memcpy(direction, solver->search.step, sizeof solver->search.step);
        paper_real length = 1;
        for (int trial = 0; trial < NEWTON_TRIALS && length > feasible; trial++) {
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

/* A length that has not paid once is not tried again in this solve: the cost stays as stiff. */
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
 * Finds the stretches, in the first `stages` of the plan, that would lower the cost by leaving the
 * limits that hold them. If there is none, this is the optimum. Else solver->search.step gets their
 * commands, nudged free.
 *
 * Going backwards, `gain` is the most that the cost falls, per unit, if a stretch from stage k to
 * `last` moves one way. A saturated rate drags the next command along, or leaves the choice,
 * depending on its side. Unlike a test of multipliers, this holds for dependent limits too.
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

/* Next to a stiff soft constraint, no gradient step that pays is long enough to free a limit. */
static void release(paper_solver *solver, const paper_qp *qp, paper_real plan[PAPER_HORIZON], int nudge)
{
    memcpy(solver->search.step, plan, sizeof solver->search.step);
    find_release(solver, plan, PAPER_HORIZON, nudge);
    paper_qp_limit(qp, solver->search.step);
    aim_at(solver, qp, plan);
    paper_move(&solver->search, plan, 1);
}

/*
 * Notes the limits that hold at a minimum, and counts the earlier ones at which the same did.
 * As the cost only falls, a repeat means that rounding is all that is left to gain.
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

/* Returns whether it reached the optimum. */
static bool iterate(paper_solver *solver, const paper_qp *qp, paper_real plan[PAPER_HORIZON], paper_work *work)
{
    outcome last = MOVED;
    int patience = PATIENCE;
    solver->gradient_reach = 1;
    while (solver->iterations < PAPER_MAX_ITERATIONS &&
        paper_work_afford(work, PAPER_PRICE_NEWTON, PAPER_PRICE_SEARCH)) {
        solver->iterations++;
        const bool limited = paper_newton_step(&solver->riccati, qp, plan, &solver->search);
        const outcome now = follow_newton_step(solver, qp, plan, patience > 0, work);
        if (paper_work_is_spent(work)) { /* A search that was cut short proves nothing. */
            return false;
        }
        /* One stall may just have met a soft constraint, which the next step will allow for. */
        const bool at_minimum = now == AT_MINIMUM || (now == STALLED && last == STALLED);
        last = at_minimum ? MOVED : now;
        patience = at_minimum ? PATIENCE : patience - 1;
        if (at_minimum) {
            if (!limited) {
                return true;
            }
            if (!paper_work_afford(work, PAPER_PRICE_GRADIENT, PAPER_PRICE_SEARCH)) {
                return false;
            }
            paper_cost_gradient(&solver->search.rows, qp, solver->gradient);
            if (!find_release(solver, plan, PAPER_HORIZON, NUDGE)) {
                return true;
            }
            const int repeats = count_repeats(solver);
            if (repeats > SECOND_CHANCES) {
                return true;
            }
            if (!try_gradient_step(solver, qp, plan, work)) {
                paper_work_spend(work, PAPER_PRICE_SEARCH); /* This takes no more. */
                release(solver, qp, plan, repeats > 0 ? PUSH : NUDGE);
            }
        } else if (solver->iterations <= EAGER_ITERATIONS &&
            paper_work_afford(work, PAPER_PRICE_GRADIENT, 0)) {
            paper_cost_gradient(&solver->search.rows, qp, solver->gradient);
            last = try_gradient_step(solver, qp, plan, work) ? MOVED : last;
        }
    }
    return false;
}

#if PAPER_QP_OF_STEERING
/* The feedback does not see a limit coming, whereas the last plan has allowed for it. */
static void take_cheaper_guess(paper_solver *solver, const paper_qp *qp, paper_real plan[PAPER_HORIZON])
{
    paper_qp_nominal_plan(qp, solver->search.step);
    aim_at(solver, qp, plan);
    if (paper_cost_change(&solver->search) < 0) {
        /* Afresh, as a poor guess's rows can be so large that moving them would lose digits. */
        paper_qp_nominal_plan(qp, plan);
        paper_qp_evaluate(qp, plan, &solver->search.rows);
    }
}
#endif

paper_status paper_solver_solve(
    paper_solver *solver, const paper_qp *qp, paper_real plan[PAPER_HORIZON], paper_work *work)
{
    solver->iterations = solver->minima = 0;
    /* The feedback guesses hard limits better than the last plan does, but not soft ones. */
    if (!solver->warm) {
        solver->iterations++;
        const int held = paper_follow_feedback(&solver->riccati, qp, plan, solver->gradient);
        if (held == 0 || (held > 0 && !find_release(solver, plan, held, NUDGE))) {
            return PAPER_OK;
        }
    }
    if (!paper_qp_evaluate(qp, plan, &solver->search.rows)) {
        return PAPER_SOLVER_FAILED;
    }
#if PAPER_QP_OF_STEERING
    if (!solver->warm) {
        take_cheaper_guess(solver, qp, plan);
    }
#endif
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
