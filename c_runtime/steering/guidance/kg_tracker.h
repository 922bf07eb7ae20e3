/* The inner loop: between two plans, the planned steering plus predictor feedback on the heading.
 */
#ifndef KG_TRACKER_H
#define KG_TRACKER_H

#include "kg_guidance.h"
#include "kg_model.h"
#include "kg_predictor.h"

/* ---- State ---- */

/* The first stage of the plan. */
typedef struct {
    kg_real steering[2]; /* at its start and at its end */
    kg_real heading[3]; /* rad: the coefficients of a parabola in the share of the stage */
    kg_real gain; /* steering per rad */
    int age; /* samples since the plan was begun */
} kg_tracker;

/* ---- Calls ---- */

/* Takes up the plan as it stands. `heading_spread` is the standard error of the heading, in rad. */
void kg_tracker_take(kg_tracker *tracker, const kg_guidance *guidance,
    const kg_conditions *conditions, kg_real heading_spread);

/* The planned heading one delay ahead, in rad. */
kg_real kg_tracker_heading(const kg_tracker *tracker);

/* The steering for the next sample, before the actuator's limits. */
kg_real kg_track(kg_tracker *tracker, kg_real heading_ahead);

#endif
