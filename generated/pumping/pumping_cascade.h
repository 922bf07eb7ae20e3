/* The blocks that make up a controller, for pumping.c to step and pumping_cascade.c to set up. */
#ifndef PUMPING_CASCADE_H
#define PUMPING_CASCADE_H

#include "pumping_actuator.h"
#include "pumping_estimator.h"
#include "pumping_guidance.h"
#include "pumping_mailbox.h"
#include "pumping_mode.h"
#include "pumping_monitor.h"
#include "pumping_orders.h"
#include "pumping_path.h"
#include "pumping_pursuit.h"
#include "pumping_screen.h"
#include "pumping_tracker.h"
#include "pumping_heading_sensor.h"
#include "pumping_stall.h"
#include "pumping_planner.h"
#include "pumping_compass.h"
#include "pumping_pumping.h"
#include "pumping_signals.h"

/* Its state stands in pumping.h, so that the caller can own it. */

/* The public calls are declared in pumping.h. These are their helpers. */

/* Forgets the flight, but for its path. */
void pumping_cascade_clear(pumping_controller *controller, const pumping_conditions *conditions, bool adapt);

/* The azimuth in the sensor's own range. */
static inline pumping_real pumping_cascade_shown_azimuth(const pumping_controller *controller, pumping_real phi)
{
    return pumping_compass_show(&controller->compass, phi);
}

/* The conditions to plan a path for: these parameters, and the signals' means. */
static inline pumping_conditions pumping_cascade_path_conditions(
    const pumping_controller *controller, const pumping_parameters *parameters)
{
    pumping_conditions conditions = controller->estimator.conditions;
    conditions.parameters = *parameters;
    pumping_align_directions(&conditions.parameters, &controller->estimator.conditions.parameters);
    pumping_signals_lasting(&controller->signals, &conditions);
    return conditions;
}

/* Takes up parameters that the user has set. */
static inline void pumping_cascade_change(pumping_controller *controller, const pumping_parameters *parameters)
{
    pumping_estimator_change(&controller->estimator, parameters);
}

static inline bool pumping_cascade_is_ready(const pumping_controller *controller)
{
    return controller->mark == PUMPING_READY;
}

#endif
