/* Finding a path that keeps to a rate limit and fits the window, a few points at a time. */
#ifndef KG_PLANNER_H
#define KG_PLANNER_H

#include "kg_model.h"
#include "kg_path.h"
#include "kg_shooting.h"

/* ---- State ---- */

typedef struct {
    kg_path path;
    kg_shooting shot;
    kg_real rate_limit; /* rad/s */
    kg_real share; /* of the rate limit, that the path may use */
    int passes;
    bool centred, nearly_closed, busy;
} kg_planner;

/* ---- Calls ---- */

void kg_planner_start(
    kg_planner *planner, const kg_conditions *conditions, kg_real rate_limit, const kg_path *guess);
kg_status kg_planner_run(kg_planner *planner, int points);

#endif
