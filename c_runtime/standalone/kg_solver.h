/* How the parts of the standalone solver call each other. */
#ifndef KG_SOLVER_H
#define KG_SOLVER_H

#include "kg_internal.h"

/* A hard limit counts as reached this close to it, in rad: a few roundings of a heading. */
#define KG_AT_LIMIT (32 * KG_EPSILON)

/* kg_riccati.c: sweeps along the horizon */

bool kg_free_optimum(kg_solver *solver, const kg_qp *qp, kg_real plan[KG_HORIZON]);
void kg_follow_feedback(const kg_solver *solver, const kg_qp *qp, kg_real plan[KG_HORIZON]);
bool kg_newton_step(kg_solver *solver, const kg_qp *qp, const kg_real plan[KG_HORIZON]);
void kg_cost_gradient(kg_solver *solver, const kg_qp *qp);
void kg_propagate_step(kg_solver *solver, const kg_qp *qp);

/* kg_search.c: along the step */

void kg_move(kg_solver *solver, kg_real plan[KG_HORIZON], kg_real length);
kg_real kg_cost_change(const kg_solver *solver);
bool kg_changes_piece(const kg_solver *solver);
kg_real kg_line_search(const kg_solver *solver, kg_real longest);
kg_real kg_feasible_length(
    const kg_solver *solver, const kg_qp *qp, const kg_real plan[KG_HORIZON]);

/* kg_projection.c */

void kg_project(const kg_qp *qp, kg_kink kinks[2 * KG_HORIZON], kg_real plan[KG_HORIZON]);

#endif
