/*
 * What each stage of the plan aims for.
 *
 * On the path that is the point abreast of the stage's own. A kite cannot choose its speed, so an
 * aim that kept to a timetable would have it cut corners.
 */
#ifndef PUMPING_PURSUIT_H
#define PUMPING_PURSUIT_H

#include "pumping_guidance.h"
#include "pumping_model.h"
#include "pumping_path.h"
#include "pumping_predictor.h"

/* Its state stands in pumping.h, so that the caller can own it. */

/* Advances the phase by one sample. */
void pumping_pursuit_wait(pumping_pursuit *pursuit, const pumping_path *path, const pumping_outlook *ahead);

/* Whether the kite's heading is far from that of its point of the path. */
bool pumping_pursuit_is_lost(const pumping_pursuit *pursuit, const pumping_path *path, const pumping_outlook *ahead);

/* A first plan: to turn as the path does. */
void pumping_pursuit_guess(const pumping_pursuit *pursuit, const pumping_path *path, const pumping_outlook *ahead,
    pumping_real plan[PUMPING_HORIZON]);

/* Aims each stage at the path, or `drop` rad below it. */
void pumping_pursue_path(pumping_pursuit *pursuit, const pumping_path *path, const pumping_conditions *conditions,
    pumping_real drop, pumping_guidance *guidance);

#endif
