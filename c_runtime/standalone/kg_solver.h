/*
 * The standalone solver: Newton steps on the active limits, alternating with gradient projection.
 *
 * Most plans meet no limit, or only at their start, and take one Riccati sweep. Otherwise: with its
 * slacks eliminated, the cost is a convex, piecewise quadratic function of the commands, and only
 * the hard limits remain. A Newton step, one Riccati sweep, minimises it while keeping the active
 * limits active. Projecting a step onto the limits activates or releases many of them at once.
 * Every iterate is feasible and cheaper than the last, so stopping early is safe.
 */
#ifndef KG_SOLVER_H
#define KG_SOLVER_H

#include "kg_projection.h"
#include "kg_qp.h"
#include "kg_riccati.h"
#include "kg_search.h"

/* ---- State ---- */

typedef struct {
    kg_search search;
    kg_riccati riccati;
    kg_kink kinks[2 * KG_HORIZON];
    kg_real gradient[KG_HORIZON];
    kg_real gradient_reach; /* the share of a long gradient step that is still worth trying */
    uint32_t minimum_hash[KG_MAX_ITERATIONS];
    int minima;
    int iterations;
    bool warm; /* the last plan violated a soft constraint, or had not converged */
#if KG_HAS_STIFF_COST
    bool reuses_limits; /* it was optimal on limits that the feedback would not find by itself */
#endif
} kg_solver;

/* ---- Calls ---- */

kg_status kg_solver_init(kg_solver *solver);
void kg_solver_free(kg_solver *solver);

/* Makes the next solve a cold one. */
void kg_solver_forget(kg_solver *solver);

/* Whether the next solve starts from the plan that it is given, within the hard limits. */
static inline bool kg_solver_wants_guess(const kg_solver *solver)
{
    return solver->warm;
}

/*
 * Replaces the plan. Unless the solve fails, the new plan keeps the hard limits. The caller charges
 * `work` for the first guess. If `work` runs out after that, the next solve resumes from this plan.
 */
kg_status kg_solver_solve(
    kg_solver *solver, const kg_qp *qp, kg_real plan[KG_HORIZON], kg_work *work);

#endif
