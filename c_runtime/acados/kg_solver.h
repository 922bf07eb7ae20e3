/* The acados backend: hands the guidance problem to the solver that acados generated. */
#ifndef KG_SOLVER_H
#define KG_SOLVER_H

#include "kg_qp.h"
#include "kg_work.h"

/* ---- State ---- */

typedef struct {
    void *capsule;
    bool costs_are_set;
    kg_rows rows;
    int iterations;
    bool warm; /* the last plan converged, and with one input violated no soft constraint */
} kg_solver;

/* ---- Calls ---- */

kg_status kg_solver_init(kg_solver *solver);
void kg_solver_free(kg_solver *solver);

/* Makes the next solve a cold one. */
void kg_solver_forget(kg_solver *solver);

/* Whether the next solve starts from the plan that it is given, within the hard limits. */
static inline bool kg_solver_wants_guess(const kg_solver *solver)
{
    (void)solver;
    return false;
}

/*
 * Replaces the plan. Unless the solve fails, the new plan keeps the hard limits. The work budget
 * does not interrupt this solver.
 */
#if KG_HAS_INPUTS
kg_status kg_solver_solve(
    kg_solver *solver, const kg_qp *qp, kg_real plan[KG_INPUTS][KG_HORIZON], kg_work *work);
#else
kg_status kg_solver_solve(
    kg_solver *solver, const kg_qp *qp, kg_real plan[KG_HORIZON], kg_work *work);
#endif

#endif
