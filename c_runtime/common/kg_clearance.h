/*
 * The clearance between a figure and the soft constraints. Each bound is linearised into a straight
 * edge across the sky, at the point where the figure comes nearest to it.
 */
#ifndef KG_CLEARANCE_H
#define KG_CLEARANCE_H

#include "kg_model.h"

/* ---- State ---- */

typedef struct {
    kg_real distance; /* rad, beyond the margin */
    kg_real inward[2]; /* the unit vector in theta and phi */
    kg_real reach; /* rad from the figure's centre toward the edge */
} kg_edge;

typedef struct {
    kg_edge edge[KG_EDGES + 1]; /* one spare, since C has no empty arrays */
    bool fits; /* every point keeps every constraint */
} kg_clearance;

/* ---- Calls ---- */

void kg_clearance_begin(kg_clearance *clearance);

/* Takes in a point of the figure, whose rows `stage` holds. */
void kg_clearance_note(kg_clearance *clearance, const kg_wish *wish, const kg_stage *stage,
    const kg_real from_centre[2]);

/* How many times as large the figure could be, in the best place. */
kg_real kg_clearance_largest(const kg_clearance *clearance);

/* The figure's extent over the space available at its present centre, on the worst side. */
static inline kg_real kg_clearance_oversize(const kg_clearance *clearance)
{
    kg_real worst = 0;
    for (const kg_edge *edge = clearance->edge; edge < clearance->edge + KG_EDGES; edge++) {
        const kg_real space = edge->reach + edge->distance;
        worst = kg_max(worst, space > 0 ? edge->reach / space : KG_UNBOUNDED);
    }
    return worst;
}

/* Corrects a requested shift of the centre, so that the figure fits at `scale` times its size. */
void kg_clearance_shift(const kg_clearance *clearance, kg_real scale, kg_real shift[2]);

#endif
