/*
 * The outer loop: posing the paper's problem, and falling back on the path if the solver fails.
 *
 * It holds the stretch of path from the nearest point to the horizon, linearised. As the kite moves
 * on, that stretch is shifted, and only its new end is computed.
 */
#ifndef KG_GUIDANCE_H
#define KG_GUIDANCE_H

#include "kg_model.h"
#include "kg_path.h"
#include "kg_qp.h"
#include "kg_solver.h"
#include "kg_work.h"

/* ---- State ---- */

struct kg_guidance {
    int index, path_length; /* the nearest point's index, and the path's length */
    kg_real point[KG_HORIZON + 1][KG_STATES];
    kg_qp qp;
    kg_real start[KG_STATES]; /* the state that the plan starts from */
    kg_real plan[KG_HORIZON]; /* commanded headings, rad */
    kg_solver solver;
};

/* ---- Calls ---- */

void kg_guidance_forget(kg_guidance *guidance);
void kg_guidance_seek(kg_guidance *guidance, const kg_path *path, int index);
void kg_guidance_follow(
    kg_guidance *guidance, const kg_path *path, const kg_real state[KG_STATES], int reach);
void kg_guidance_find_nearest(kg_guidance *guidance, const kg_path *path,
    const kg_real state[KG_STATES], kg_real command, bool afresh, kg_work *work);
void kg_guidance_change_path(
    kg_guidance *guidance, const kg_path *path, bool keeps_phase, kg_work *work);
void kg_guidance_pose(kg_guidance *guidance, const kg_conditions *conditions,
    const kg_real start[KG_STATES], kg_real previous_command, kg_real rate_limit);
void kg_guidance_load(kg_guidance *guidance, const kg_guidance_request *request);
kg_status kg_guidance_optimise(kg_guidance *guidance, kg_work *work);

/* The last plan, flown through the model. */
void kg_guidance_show(const kg_guidance *guidance, const kg_conditions *conditions, kg_plan *plan);

#endif
