/* The outer loop: when a plan is made, what it aims for, and how far the budget lets it get. */
#ifndef KG_OUTER_LOOP_H
#define KG_OUTER_LOOP_H

#include "kg_cascade.h"
#include "kg_predictor.h"

/* One sample. A plan's status holds for as long as the plan does. */
kg_flags kg_outer_loop_step(
    kg_controller *controller, const kg_outlook *ahead, int *iterations, kg_work *work);

#endif
