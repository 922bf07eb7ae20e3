/* The line search: evaluating and taking a step from the current plan. */
#ifndef KG_SEARCH_H
#define KG_SEARCH_H

#include "kg_qp.h"
#include "kg_work.h"

/* ---- State ---- */

typedef struct {
    kg_rows rows; /* at the current plan */
    kg_real step[KG_INPUTS][KG_HORIZON];
    kg_real change[KG_HORIZON][KG_ROWS]; /* of the rows, along the step */
    kg_real slope, curvature; /* of the cost rows' part of the cost (halved), along the step */
    /* +1 or -1 where a soft row is expected to end up beyond its upper or lower bound, else 0. */
    signed char expected[KG_HORIZON][KG_ROWS];
} kg_search;

/* ---- Calls ---- */

static inline int kg_sign(kg_real value)
{
    return (value > 0) - (value < 0);
}

/* kg_stage_forward, of which one copy is enough. */
void kg_propagate(
    const kg_stage *stage, kg_real z[KG_QP_STATES + KG_INPUTS], kg_real change[KG_ROWS]);

/* The most by which the full step moves a command. */
kg_real kg_step_size(const kg_search *search);

/* The change of cost over the full step. It readies the line search too. */
kg_real kg_cost_change(kg_search *search);

/*
 * Whether the full step leaves each soft row on the side that the Newton step took it to be on.
 * A row has not left its side if it is inside its bound by no more than `rounding`.
 * With `learns` it expects the rows where this step leaves them, and without it expects nothing.
 */
bool kg_confirm_rows(kg_search *search, kg_real rounding, bool learns);

/* How much of the step can be taken before it meets a hard limit, up to `longest`. */
kg_real kg_feasible_length(
    const kg_search *search, const kg_qp *qp, kg_real plan[KG_INPUTS][KG_HORIZON], kg_real longest);

/*
 * The length, up to `longest`, that minimises the cost. It follows kg_cost_change. Beside stiff
 * rows a search that is cut short gains nothing, so `work` must have enough left for all its
 * trials.
 */
kg_real kg_line_search(const kg_search *search, kg_real longest, kg_work *work);

void kg_move(kg_search *search, kg_real plan[KG_INPUTS][KG_HORIZON], kg_real length);

#endif
