/*
 * The rate and the resolution of the line angles' sensor, learnt from its readings.
 *
 * The shortest time between two changes gives the rate, and the smallest change the resolution.
 */
#ifndef AUTOPILOT_SENSOR_RATE_H
#define AUTOPILOT_SENSOR_RATE_H

#include "autopilot_math.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

/* False for angles that are only held since the last reading. */
bool autopilot_sensor_rate_is_news(autopilot_sensor_rate *sensor, const autopilot_real angles[2]);

/* The variance of a reading's error, in rad^2. */
autopilot_real autopilot_sensor_rate_variance(const autopilot_sensor_rate *sensor);

#endif
