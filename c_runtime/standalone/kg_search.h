/* The line search: evaluating and taking a step from the current plan. */
#ifndef KG_SEARCH_H
#define KG_SEARCH_H

#include "kg_qp.h"
#include "kg_work.h"

/* ---- State ---- */

typedef struct {
    kg_rows rows; /* at the current plan */
    kg_real step[KG_HORIZON];
    kg_real change[KG_HORIZON][KG_ROWS]; /* of the rows, along the step */
} kg_search;

/* ---- Calls ---- */

void kg_move(kg_search *search, kg_real plan[KG_HORIZON], kg_real length);
kg_real kg_cost_change(const kg_search *search);
bool kg_changes_piece(const kg_search *search);
kg_real kg_line_search(const kg_search *search, kg_real longest, kg_work *work);
kg_real kg_feasible_length(
    const kg_search *search, const kg_qp *qp, const kg_real plan[KG_HORIZON]);

#endif
