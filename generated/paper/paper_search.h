/* The line search: evaluating and taking a step from the current plan. */
#ifndef PAPER_SEARCH_H
#define PAPER_SEARCH_H

#include "paper_qp.h"
#include "paper_work.h"

/* Its state stands in paper.h, so that the caller can own it. */

void paper_move(paper_search *search, paper_real plan[PAPER_HORIZON], paper_real length);
paper_real paper_cost_change(const paper_search *search);
bool paper_changes_piece(const paper_search *search);
paper_real paper_line_search(const paper_search *search, paper_real longest, paper_work *work);
paper_real paper_feasible_length(
    const paper_search *search, const paper_qp *qp, const paper_real plan[PAPER_HORIZON]);

#endif
