/*
 * Whether to use a heading sensor. One that measures the course reads noise while the kite hangs.
 * So aloft it only stands in for missing line angles, and only if it has agreed with them.
 */
#ifndef PUMPING_HEADING_SENSOR_H
#define PUMPING_HEADING_SENSOR_H

#include "pumping_estimator.h"

/* Its state stands in pumping.h, so that the caller can own it. */

bool pumping_heading_sensor_is_used(
    pumping_heading_sensor *sensor, const pumping_estimator *estimator, pumping_real heading, bool had_angles);

#endif
