/*
 * The outer loop: posing the paper's problem, and falling back on the path if the solver fails.
 *
 * It holds the stretch of path from the nearest point to the horizon, linearised. As the kite moves
 * on, that stretch is shifted, and only its new end is computed.
 */
#ifndef PAPER_GUIDANCE_H
#define PAPER_GUIDANCE_H

#include "paper_model.h"
#include "paper_path.h"
#include "paper_qp.h"
#include "paper_solver.h"
#include "paper_work.h"

/* Its state stands in paper.h, so that the caller can own it. */

void paper_guidance_forget(paper_guidance *guidance);
void paper_guidance_seek(paper_guidance *guidance, const paper_path *path, int index);
void paper_guidance_follow(
    paper_guidance *guidance, const paper_path *path, const paper_real state[PAPER_STATES], int reach);
void paper_guidance_find_nearest(paper_guidance *guidance, const paper_path *path,
    const paper_real state[PAPER_STATES], paper_real command, bool afresh, paper_work *work);
void paper_guidance_change_path(
    paper_guidance *guidance, const paper_path *path, bool keeps_phase, paper_work *work);
void paper_guidance_pose(paper_guidance *guidance, const paper_conditions *conditions,
    const paper_real start[PAPER_STATES], paper_real previous_command, paper_real rate_limit);
void paper_guidance_load(paper_guidance *guidance, const paper_guidance_request *request);
paper_status paper_guidance_optimise(paper_guidance *guidance, paper_work *work);

/* The last plan, flown through the model. */
void paper_guidance_show(const paper_guidance *guidance, const paper_conditions *conditions, paper_plan *plan);

#endif
