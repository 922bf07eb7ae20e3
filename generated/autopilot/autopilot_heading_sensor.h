/*
 * Whether to use a heading sensor. One that measures the course reads noise while the kite hangs.
 * So aloft it only stands in for missing line angles, and only if it has agreed with them.
 */
#ifndef AUTOPILOT_HEADING_SENSOR_H
#define AUTOPILOT_HEADING_SENSOR_H

#include "autopilot_estimator.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

bool autopilot_heading_sensor_is_used(
    autopilot_heading_sensor *sensor, const autopilot_estimator *estimator, autopilot_real heading, bool had_angles);

#endif
