/* The blocks that make up a controller, for autopilot.c to step and autopilot_cascade.c to set up. */
#ifndef AUTOPILOT_CASCADE_H
#define AUTOPILOT_CASCADE_H

#include "autopilot_actuator.h"
#include "autopilot_estimator.h"
#include "autopilot_guidance.h"
#include "autopilot_mailbox.h"
#include "autopilot_mode.h"
#include "autopilot_monitor.h"
#include "autopilot_orders.h"
#include "autopilot_path.h"
#include "autopilot_pursuit.h"
#include "autopilot_screen.h"
#include "autopilot_tracker.h"
#include "autopilot_heading_sensor.h"
#include "autopilot_stall.h"
#include "autopilot_planner.h"
#include "autopilot_compass.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

/* The public calls are declared in autopilot.h. These are their helpers. */

/* Forgets the flight, but for its path. */
void autopilot_cascade_clear(autopilot_controller *controller, const autopilot_conditions *conditions, bool adapt);

/* The azimuth in the sensor's own range. */
static inline autopilot_real autopilot_cascade_shown_azimuth(const autopilot_controller *controller, autopilot_real phi)
{
    return autopilot_compass_show(&controller->compass, phi);
}

/* The conditions to plan a path for: these parameters, and the signals' means. */
static inline autopilot_conditions autopilot_cascade_path_conditions(
    const autopilot_controller *controller, const autopilot_parameters *parameters)
{
    autopilot_conditions conditions = controller->estimator.conditions;
    conditions.parameters = *parameters;
    autopilot_align_directions(&conditions.parameters, &controller->estimator.conditions.parameters);
    return conditions;
}

/* Takes up parameters that the user has set. */
static inline void autopilot_cascade_change(autopilot_controller *controller, const autopilot_parameters *parameters)
{
    autopilot_estimator_change(&controller->estimator, parameters);
}

static inline bool autopilot_cascade_is_ready(const autopilot_controller *controller)
{
    return controller->mark == AUTOPILOT_READY;
}

#endif
