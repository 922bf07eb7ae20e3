/* The inner loop: between two plans, the planned steering plus predictor feedback on the heading.
 */
#ifndef AUTOPILOT_TRACKER_H
#define AUTOPILOT_TRACKER_H

#include "autopilot_guidance.h"
#include "autopilot_model.h"
#include "autopilot_predictor.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

/* Takes up the plan as it stands. `heading_spread` is the standard error of the heading, in rad. */
void autopilot_tracker_take(autopilot_tracker *tracker, const autopilot_guidance *guidance,
    const autopilot_conditions *conditions, autopilot_real heading_spread);

/* The planned heading one delay ahead, in rad. */
autopilot_real autopilot_tracker_heading(const autopilot_tracker *tracker);

/* The steering for the next sample, before the actuator's limits. */
autopilot_real autopilot_track(autopilot_tracker *tracker, autopilot_real heading_ahead);

#endif
