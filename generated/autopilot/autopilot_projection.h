/*
 * The nearest plan that respects the hard limits, by dynamic programming.
 *
 * Going backwards, the least squared distance of the rest of the plan is a convex function of one
 * command, and its derivative is piecewise linear. Stepping back one stage cuts that derivative at
 * its zero, moves the two halves apart by the rate limit, and adds a line. So its kinks are kept on
 * two stacks, one for each side of the zero.
 */
#ifndef AUTOPILOT_PROJECTION_H
#define AUTOPILOT_PROJECTION_H

#include "autopilot_qp.h"
#include "autopilot_work.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

/* Charges `work` for each kink passed. Returns false, with an unusable plan, if it runs out. */
bool autopilot_project(
    const autopilot_qp *qp, autopilot_kink kinks[2 * AUTOPILOT_HORIZON], autopilot_real plan[AUTOPILOT_HORIZON], autopilot_work *work);

#endif
