/* The line search: evaluating and taking a step from the current plan. */
#ifndef PUMPING_SEARCH_H
#define PUMPING_SEARCH_H

#include "pumping_qp.h"
#include "pumping_work.h"

/* Its state stands in pumping.h, so that the caller can own it. */

void pumping_move(pumping_search *search, pumping_real plan[PUMPING_HORIZON], pumping_real length);
pumping_real pumping_cost_change(const pumping_search *search);
bool pumping_changes_piece(const pumping_search *search);
pumping_real pumping_line_search(const pumping_search *search, pumping_real longest, pumping_work *work);
pumping_real pumping_feasible_length(
    const pumping_search *search, const pumping_qp *qp, const pumping_real plan[PUMPING_HORIZON]);

#endif
