/*
 * The standalone solver: Newton steps on the active limits, alternating with gradient projection.
 *
 * Most plans meet no limit, or only at their start, and take one Riccati sweep. Otherwise: with its
 * slacks eliminated, the cost is a convex, piecewise quadratic function of the commands, and only
 * the hard limits remain. A Newton step, one Riccati sweep, minimises it while keeping the active
 * limits active. Projecting a step onto the limits activates or releases many of them at once.
 * Every iterate is feasible and cheaper than the last, so stopping early is safe.
 */
#ifndef PAPER_SOLVER_H
#define PAPER_SOLVER_H

#include "paper_projection.h"
#include "paper_qp.h"
#include "paper_riccati.h"
#include "paper_search.h"

/* Its state stands in paper.h, so that the caller can own it. */

paper_status paper_solver_init(paper_solver *solver);
void paper_solver_free(paper_solver *solver);

/* Makes the next solve a cold one. */
void paper_solver_forget(paper_solver *solver);

/* Whether the next solve starts from the plan that it is given, within the hard limits. */
static inline bool paper_solver_wants_guess(const paper_solver *solver)
{
    return solver->warm;
}

/*
 * Replaces the plan. Unless the solve fails, the new plan keeps the hard limits. The caller charges
 * `work` for the first guess. If `work` runs out after that, the next solve resumes from this plan.
 */
paper_status paper_solver_solve(
    paper_solver *solver, const paper_qp *qp, paper_real plan[PAPER_HORIZON], paper_work *work);

#endif
