/*
 * The nearest plan that respects the hard limits, by dynamic programming.
 *
 * Going backwards, the least squared distance of the rest of the plan is a convex function of one
 * command, and its derivative is piecewise linear. Stepping back one stage cuts that derivative at
 * its zero, moves the two halves apart by the rate limit, and adds a line. So its kinks are kept on
 * two stacks, one for each side of the zero.
 */
#ifndef PUMPING_PROJECTION_H
#define PUMPING_PROJECTION_H

#include "pumping_qp.h"
#include "pumping_work.h"

/* Its state stands in pumping.h, so that the caller can own it. */

/* Charges `work` for each kink passed. Returns false, with an unusable plan, if it runs out. */
bool pumping_project(
    const pumping_qp *qp, pumping_kink kinks[2 * PUMPING_HORIZON], pumping_real plan[PUMPING_HORIZON], pumping_work *work);

#endif
