/* Finding a path that keeps to a rate limit and keeps the constraints, a few points at a time. */
#ifndef PAPER_PLANNER_H
#define PAPER_PLANNER_H

#include "paper_model.h"
#include "paper_path.h"
#include "paper_shooting.h"
#include "paper_work.h"

/* Its state stands in paper.h, so that the caller can own it. */

void paper_planner_start(
    paper_planner *planner, const paper_conditions *conditions, paper_real rate_limit, const paper_path *guess);
paper_status paper_planner_run(paper_planner *planner, int points, paper_work *work);

#endif
