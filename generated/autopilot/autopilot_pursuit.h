/*
 * What each stage of the plan aims for.
 *
 * On the path that is the point abreast of the stage's own. A kite cannot choose its speed, so an
 * aim that kept to a timetable would have it cut corners.
 */
#ifndef AUTOPILOT_PURSUIT_H
#define AUTOPILOT_PURSUIT_H

#include "autopilot_guidance.h"
#include "autopilot_model.h"
#include "autopilot_path.h"
#include "autopilot_predictor.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

/* Advances the phase by one sample. */
void autopilot_pursuit_wait(autopilot_pursuit *pursuit, const autopilot_path *path, const autopilot_outlook *ahead);

/* Whether the kite's heading is far from that of its point of the path. */
bool autopilot_pursuit_is_lost(const autopilot_pursuit *pursuit, const autopilot_path *path, const autopilot_outlook *ahead);

/* A first plan: to turn as the path does. */
void autopilot_pursuit_guess(const autopilot_pursuit *pursuit, const autopilot_path *path, const autopilot_outlook *ahead,
    autopilot_real plan[AUTOPILOT_HORIZON]);

/* Aims each stage at the path, or `drop` rad below it. */
void autopilot_pursue_path(autopilot_pursuit *pursuit, const autopilot_path *path, const autopilot_conditions *conditions,
    autopilot_real drop, autopilot_guidance *guidance);

#endif
