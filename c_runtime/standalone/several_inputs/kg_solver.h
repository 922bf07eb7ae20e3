/*
 * The standalone solver for several inputs: Newton steps on the active limits, taken in closed
 * loop.
 *
 * With its slacks eliminated, the cost is a convex, piecewise quadratic function of the commands,
 * and only the hard limits remain. An iteration is one Riccati sweep, which gives a feedback that
 * keeps the active limits. Following that feedback along the horizon activates and releases many
 * limits at once, and the other inputs make up for each. If that does not lower the cost, the step
 * is shortened. Every iterate is feasible and cheaper than the last, so stopping early is safe.
 * Where the active set is slow to settle and there is work to spare, kg_interior finds it.
 */
#ifndef KG_SOLVER_H
#define KG_SOLVER_H

#include "kg_interior.h"
#include "kg_qp.h"
#include "kg_riccati.h"
#include "kg_search.h"

/* ---- State ---- */

typedef struct {
    kg_search search;
    kg_riccati riccati;
    kg_interior interior;
    int iterations;
    uint32_t unfinished; /* the serial number of the problem that the last solve stopped in, or 0 */
    int guesses; /* iterations that may still guess which soft rows will be violated */
    int stalls; /* iterations in a row that have moved the plan only by rounding error */
    bool must_shorten, meets_limit; /* the full step of the last sweep */
} kg_solver;

/* ---- Calls ---- */

kg_status kg_solver_init(kg_solver *solver);
void kg_solver_free(kg_solver *solver);

/* Makes the next solve independent of those before it. */
void kg_solver_forget(kg_solver *solver);

/* Whether the next solve starts from the plan that it is given. This solver always does. */
static inline bool kg_solver_wants_guess(const kg_solver *solver)
{
    (void)solver;
    return true;
}

/*
 * Replaces the plan. Unless the solve fails, the new plan keeps the hard limits. The caller charges
 * `work` for the first guess. If `work` runs out after that, the next solve resumes from this plan,
 * which must stay as it is for as long as the problem's serial number does.
 */
kg_status kg_solver_solve(
    kg_solver *solver, const kg_qp *qp, kg_real plan[KG_INPUTS][KG_HORIZON], kg_work *work);

#endif
