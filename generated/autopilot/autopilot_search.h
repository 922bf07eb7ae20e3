/* The line search: evaluating and taking a step from the current plan. */
#ifndef AUTOPILOT_SEARCH_H
#define AUTOPILOT_SEARCH_H

#include "autopilot_qp.h"
#include "autopilot_work.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

void autopilot_move(autopilot_search *search, autopilot_real plan[AUTOPILOT_HORIZON], autopilot_real length);
autopilot_real autopilot_cost_change(const autopilot_search *search);
bool autopilot_changes_piece(const autopilot_search *search);
autopilot_real autopilot_line_search(const autopilot_search *search, autopilot_real longest, autopilot_work *work);
autopilot_real autopilot_feasible_length(
    const autopilot_search *search, const autopilot_qp *qp, const autopilot_real plan[AUTOPILOT_HORIZON]);

#endif
