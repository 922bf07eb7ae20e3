/* The outer loop: when a plan is made, what it aims for, and how far the budget lets it get. */
#ifndef AUTOPILOT_OUTER_LOOP_H
#define AUTOPILOT_OUTER_LOOP_H

#include "autopilot_cascade.h"
#include "autopilot_predictor.h"

/* One sample. A plan's status holds for as long as the plan does. */
autopilot_flags autopilot_outer_loop_step(
    autopilot_controller *controller, const autopilot_outlook *ahead, int *iterations, autopilot_work *work);

#endif
