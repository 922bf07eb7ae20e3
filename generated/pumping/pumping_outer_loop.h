/* The outer loop: when a plan is made, what it aims for, and how far the budget lets it get. */
#ifndef PUMPING_OUTER_LOOP_H
#define PUMPING_OUTER_LOOP_H

#include "pumping_cascade.h"
#include "pumping_predictor.h"

/* One sample. A plan's status holds for as long as the plan does. */
pumping_flags pumping_outer_loop_step(
    pumping_controller *controller, const pumping_outlook *ahead, int *iterations, pumping_work *work);

#endif
