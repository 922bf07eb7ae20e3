/*
 * Whether to use a heading sensor. One that measures the course reads noise while the kite hangs.
 * So aloft it only stands in for missing line angles, and only if it has agreed with them.
 */
#ifndef KG_HEADING_SENSOR_H
#define KG_HEADING_SENSOR_H

#include "kg_estimator.h"

/* ---- State ---- */

typedef struct {
    kg_real disagreement; /* rad between the sensor and the filter, smoothed */
} kg_heading_sensor;

/* ---- Calls ---- */

bool kg_heading_sensor_is_used(
    kg_heading_sensor *sensor, const kg_estimator *estimator, kg_real heading, bool had_angles);

#endif
