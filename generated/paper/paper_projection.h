/*
 * The nearest plan that respects the hard limits, by dynamic programming.
 *
 * Going backwards, the least squared distance of the rest of the plan is a convex function of one
 * command, and its derivative is piecewise linear. Stepping back one stage cuts that derivative at
 * its zero, moves the two halves apart by the rate limit, and adds a line. So its kinks are kept on
 * two stacks, one for each side of the zero.
 */
#ifndef PAPER_PROJECTION_H
#define PAPER_PROJECTION_H

#include "paper_qp.h"
#include "paper_work.h"

/* Its state stands in paper.h, so that the caller can own it. */

/* Charges `work` for each kink passed. Returns false, with an unusable plan, if it runs out. */
bool paper_project(
    const paper_qp *qp, paper_kink kinks[2 * PAPER_HORIZON], paper_real plan[PAPER_HORIZON], paper_work *work);

#endif
