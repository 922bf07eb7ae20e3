/* The monitor's inputs, from the estimates of this scheme. */
#ifndef AUTOPILOT_MONITOR_INPUTS_H
#define AUTOPILOT_MONITOR_INPUTS_H

#include "autopilot_actuator.h"
#include "autopilot_estimator.h"
#include "autopilot_monitor.h"
#include "autopilot_path.h"
#include "autopilot_screen.h"

autopilot_flight autopilot_monitor_inputs(const autopilot_estimator *estimator, const autopilot_actuator *actuator,
    const autopilot_path *path, const autopilot_readings *readings);
autopilot_real autopilot_safer_way_up(const autopilot_estimator *estimator, const autopilot_actuator *actuator);

#endif
