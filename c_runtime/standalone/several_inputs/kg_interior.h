/*
 * A primal-dual interior-point method, for the few problems whose active set is slow to settle.
 *
 * Where many limits and stiff soft rows nearly bind, Newton steps take them up one at a time. This
 * method takes about as many sweeps whatever binds. It finds what is active, and the Newton steps
 * then finish. Its iterates are no cheaper than the plan, so it cannot be stopped with a gain.
 */
#ifndef KG_INTERIOR_H
#define KG_INTERIOR_H

#include "kg_qp.h"
#include "kg_riccati.h"
#include "kg_search.h"

/* ---- State ---- */

typedef struct {
    kg_real plan[KG_INPUTS][KG_HORIZON];
    /* Upper, then lower: of each input's value and its change, and then of each soft row. */
    kg_real multiplier[KG_HORIZON][4 * KG_INPUTS + 2 * KG_SOFT_ROWS];
    kg_real gap; /* the mean product of a multiplier and its slack */
    kg_real centring; /* the share of the gap that the next step aims for */
} kg_interior;

/* ---- Calls ---- */

/* Starts near a plan that keeps the limits. From here on, the search's rows are those of its own.
 */
void kg_interior_begin(
    kg_interior *interior, const kg_qp *qp, kg_real plan[KG_INPUTS][KG_HORIZON], kg_search *search);

/* One sweep and its step. Returns whether the gap has closed. */
bool kg_interior_step(
    kg_interior *interior, const kg_qp *qp, kg_riccati *riccati, kg_search *search);

/* Gives a plan that lies on the limits which are active, and expects the soft rows that are. */
void kg_interior_end(
    kg_interior *interior, const kg_qp *qp, kg_real plan[KG_INPUTS][KG_HORIZON], kg_search *search);

#endif
