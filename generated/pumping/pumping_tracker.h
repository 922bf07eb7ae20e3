/* The inner loop: between two plans, the planned steering plus predictor feedback on the heading.
 */
#ifndef PUMPING_TRACKER_H
#define PUMPING_TRACKER_H

#include "pumping_guidance.h"
#include "pumping_model.h"
#include "pumping_predictor.h"

/* Its state stands in pumping.h, so that the caller can own it. */

/* Takes up the plan as it stands. `heading_spread` is the standard error of the heading, in rad. */
void pumping_tracker_take(pumping_tracker *tracker, const pumping_guidance *guidance,
    const pumping_conditions *conditions, pumping_real heading_spread);

/* The planned heading one delay ahead, in rad. */
pumping_real pumping_tracker_heading(const pumping_tracker *tracker);

/* The steering for the next sample, before the actuator's limits. */
pumping_real pumping_track(pumping_tracker *tracker, pumping_real heading_ahead);

#endif
