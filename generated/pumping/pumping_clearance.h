/*
 * The clearance between a figure and the soft constraints. Each bound is linearised into a straight
 * edge across the sky, at the point where the figure comes nearest to it.
 */
#ifndef PUMPING_CLEARANCE_H
#define PUMPING_CLEARANCE_H

#include "pumping_model.h"

/* Its state stands in pumping.h, so that the caller can own it. */

void pumping_clearance_begin(pumping_clearance *clearance);

/* Takes in a point of the figure, whose rows `stage` holds. */
void pumping_clearance_note(pumping_clearance *clearance, const pumping_wish *wish, const pumping_stage *stage,
    const pumping_real from_centre[2]);

/* How many times as large the figure could be, in the best place. */
pumping_real pumping_clearance_largest(const pumping_clearance *clearance);

/* The figure's extent over the space available at its present centre, on the worst side. */
static inline pumping_real pumping_clearance_oversize(const pumping_clearance *clearance)
{
    pumping_real worst = 0;
    for (const pumping_edge *edge = clearance->edge; edge < clearance->edge + PUMPING_EDGES; edge++) {
        const pumping_real space = edge->reach + edge->distance;
        worst = pumping_max(worst, space > 0 ? edge->reach / space : PUMPING_UNBOUNDED);
    }
    return worst;
}

/* Corrects a requested shift of the centre, so that the figure fits at `scale` times its size. */
void pumping_clearance_shift(const pumping_clearance *clearance, pumping_real scale, pumping_real shift[2]);

#endif
