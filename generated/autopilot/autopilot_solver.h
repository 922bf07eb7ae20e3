/*
 * The standalone solver: Newton steps on the active limits, alternating with gradient projection.
 *
 * Most plans meet no limit, or only at their start, and take one Riccati sweep. Otherwise: with its
 * slacks eliminated, the cost is a convex, piecewise quadratic function of the commands, and only
 * the hard limits remain. A Newton step, one Riccati sweep, minimises it while keeping the active
 * limits active. Projecting a step onto the limits activates or releases many of them at once.
 * Every iterate is feasible and cheaper than the last, so stopping early is safe.
 */
#ifndef AUTOPILOT_SOLVER_H
#define AUTOPILOT_SOLVER_H

#include "autopilot_projection.h"
#include "autopilot_qp.h"
#include "autopilot_riccati.h"
#include "autopilot_search.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

autopilot_status autopilot_solver_init(autopilot_solver *solver);
void autopilot_solver_free(autopilot_solver *solver);

/* Makes the next solve a cold one. */
void autopilot_solver_forget(autopilot_solver *solver);

/* Whether the next solve starts from the plan that it is given, within the hard limits. */
static inline bool autopilot_solver_wants_guess(const autopilot_solver *solver)
{
    return solver->warm;
}

/*
 * Replaces the plan. Unless the solve fails, the new plan keeps the hard limits. The caller charges
 * `work` for the first guess. If `work` runs out after that, the next solve resumes from this plan.
 */
autopilot_status autopilot_solver_solve(
    autopilot_solver *solver, const autopilot_qp *qp, autopilot_real plan[AUTOPILOT_HORIZON], autopilot_work *work);

#endif
