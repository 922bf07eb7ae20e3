/* The monitor's inputs, from the estimates of this scheme. */
#ifndef PUMPING_MONITOR_INPUTS_H
#define PUMPING_MONITOR_INPUTS_H

#include "pumping_actuator.h"
#include "pumping_estimator.h"
#include "pumping_monitor.h"
#include "pumping_path.h"
#include "pumping_screen.h"

pumping_flight pumping_monitor_inputs(const pumping_estimator *estimator, const pumping_actuator *actuator,
    const pumping_path *path, const pumping_readings *readings);
pumping_real pumping_safer_way_up(const pumping_estimator *estimator, const pumping_actuator *actuator);

#endif
