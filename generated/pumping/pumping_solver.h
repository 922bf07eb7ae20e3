/*
 * The standalone solver: Newton steps on the active limits, alternating with gradient projection.
 *
 * Most plans meet no limit, or only at their start, and take one Riccati sweep. Otherwise: with its
 * slacks eliminated, the cost is a convex, piecewise quadratic function of the commands, and only
 * the hard limits remain. A Newton step, one Riccati sweep, minimises it while keeping the active
 * limits active. Projecting a step onto the limits activates or releases many of them at once.
 * Every iterate is feasible and cheaper than the last, so stopping early is safe.
 */
#ifndef PUMPING_SOLVER_H
#define PUMPING_SOLVER_H

#include "pumping_projection.h"
#include "pumping_qp.h"
#include "pumping_riccati.h"
#include "pumping_search.h"

/* Its state stands in pumping.h, so that the caller can own it. */

pumping_status pumping_solver_init(pumping_solver *solver);
void pumping_solver_free(pumping_solver *solver);

/* Makes the next solve a cold one. */
void pumping_solver_forget(pumping_solver *solver);

/* Whether the next solve starts from the plan that it is given, within the hard limits. */
static inline bool pumping_solver_wants_guess(const pumping_solver *solver)
{
    return solver->warm;
}

/*
 * Replaces the plan. Unless the solve fails, the new plan keeps the hard limits. The caller charges
 * `work` for the first guess. If `work` runs out after that, the next solve resumes from this plan.
 */
pumping_status pumping_solver_solve(
    pumping_solver *solver, const pumping_qp *qp, pumping_real plan[PUMPING_HORIZON], pumping_work *work);

#endif
