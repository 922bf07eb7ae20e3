/*
 * The nearest plan that respects the hard limits, by dynamic programming.
 *
 * Going backwards, the least squared distance of the rest of the plan is a convex function of one
 * command, and its derivative is piecewise linear. Stepping back one stage cuts that derivative at
 * its zero, moves the two halves apart by the rate limit, and adds a line. So its kinks are kept on
 * two stacks, one for each side of the zero.
 */
#ifndef KG_PROJECTION_H
#define KG_PROJECTION_H

#include "kg_qp.h"
#include "kg_work.h"

/* ---- State ---- */

/* A point where a piecewise linear derivative jumps or changes its slope. */
typedef struct {
    kg_real position, jump, slope_change;
} kg_kink;

/* ---- Calls ---- */

/* Charges `work` for each kink passed. Returns false, with an unusable plan, if it runs out. */
bool kg_project(
    const kg_qp *qp, kg_kink kinks[2 * KG_HORIZON], kg_real plan[KG_HORIZON], kg_work *work);

#endif
