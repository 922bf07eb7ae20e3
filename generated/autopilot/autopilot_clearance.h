/*
 * The clearance between a figure and the soft constraints. Each bound is linearised into a straight
 * edge across the sky, at the point where the figure comes nearest to it.
 */
#ifndef AUTOPILOT_CLEARANCE_H
#define AUTOPILOT_CLEARANCE_H

#include "autopilot_model.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

void autopilot_clearance_begin(autopilot_clearance *clearance);

/* Takes in a point of the figure, whose rows `stage` holds. */
void autopilot_clearance_note(autopilot_clearance *clearance, const autopilot_wish *wish, const autopilot_stage *stage,
    const autopilot_real from_centre[2]);

/* How many times as large the figure could be, in the best place. */
autopilot_real autopilot_clearance_largest(const autopilot_clearance *clearance);

/* The figure's extent over the space available at its present centre, on the worst side. */
static inline autopilot_real autopilot_clearance_oversize(const autopilot_clearance *clearance)
{
    autopilot_real worst = 0;
    for (const autopilot_edge *edge = clearance->edge; edge < clearance->edge + AUTOPILOT_EDGES; edge++) {
        const autopilot_real space = edge->reach + edge->distance;
        worst = autopilot_max(worst, space > 0 ? edge->reach / space : AUTOPILOT_UNBOUNDED);
    }
    return worst;
}

/* Corrects a requested shift of the centre, so that the figure fits at `scale` times its size. */
void autopilot_clearance_shift(const autopilot_clearance *clearance, autopilot_real scale, autopilot_real shift[2]);

#endif
