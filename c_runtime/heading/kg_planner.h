/* Finding a path that keeps to a rate limit and keeps the constraints, a few points at a time. */
#ifndef KG_PLANNER_H
#define KG_PLANNER_H

#include "kg_model.h"
#include "kg_path.h"
#include "kg_shooting.h"
#include "kg_work.h"
#if KG_HAS_MOVING_PATH
#include "kg_clearance.h"
#endif

/* ---- State ---- */

typedef struct {
    kg_path path;
    kg_shooting shot;
#if KG_HAS_MOVING_PATH
    kg_wish wish;
    kg_clearance clearance;
    int moves; /* how often the centre has been moved */
#endif
    kg_real rate_limit; /* rad/s */
    kg_real share; /* the share of the rate limit that the path may use */
    int passes;
    bool centred, nearly_closed, busy;
} kg_planner;

/* ---- Calls ---- */

void kg_planner_start(
    kg_planner *planner, const kg_conditions *conditions, kg_real rate_limit, const kg_path *guess);
kg_status kg_planner_run(kg_planner *planner, int points, kg_work *work);

#endif
