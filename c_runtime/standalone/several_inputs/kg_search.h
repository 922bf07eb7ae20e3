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

/* The change of cost over the full step. It readies the line search too. */
kg_real kg_cost_change(kg_search *search);

/*
 * Whether the full step leaves each soft row on the side that the Newton step took it to be on.
 * With `learns` it expects the rows where this step leaves them, and without it expects nothing.
 */
bool kg_confirm_rows(kg_search *search, bool learns);

/* How much of the step can be taken before it meets a hard limit, up to `longest`. */
kg_real kg_feasible_length(
    const kg_search *search, const kg_qp *qp, kg_real plan[KG_INPUTS][KG_HORIZON], kg_real longest);

/* The length, up to `longest`, that minimises the cost. It follows kg_cost_change. */
kg_real kg_line_search(const kg_search *search, kg_real longest, kg_work *work);

/* Returns the most by which a command has moved. */
kg_real kg_move(kg_search *search, kg_real plan[KG_INPUTS][KG_HORIZON], kg_real length);

#endif
