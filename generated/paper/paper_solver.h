/* How the parts of the standalone solver call each other. */
#ifndef PAPER_SOLVER_H
#define PAPER_SOLVER_H

#include "paper_internal.h"

/* A hard limit counts as reached this close to it, in rad: a few roundings of a heading. */
#define PAPER_AT_LIMIT (32 * PAPER_EPSILON)

/* paper_riccati.c: sweeps along the horizon */

bool paper_free_optimum(paper_solver *solver, const paper_qp *qp, paper_real plan[PAPER_HORIZON]);
void paper_follow_feedback(const paper_solver *solver, const paper_qp *qp, paper_real plan[PAPER_HORIZON]);
bool paper_newton_step(paper_solver *solver, const paper_qp *qp, const paper_real plan[PAPER_HORIZON]);
void paper_cost_gradient(paper_solver *solver, const paper_qp *qp);
void paper_propagate_step(paper_solver *solver, const paper_qp *qp);

/* paper_search.c: along the step */

void paper_move(paper_solver *solver, paper_real plan[PAPER_HORIZON], paper_real length);
paper_real paper_cost_change(const paper_solver *solver);
bool paper_changes_piece(const paper_solver *solver);
paper_real paper_line_search(const paper_solver *solver, paper_real longest);
paper_real paper_feasible_length(
    const paper_solver *solver, const paper_qp *qp, const paper_real plan[PAPER_HORIZON]);

/* paper_projection.c */

void paper_project(const paper_qp *qp, paper_kink kinks[2 * PAPER_HORIZON], paper_real plan[PAPER_HORIZON]);

#endif
