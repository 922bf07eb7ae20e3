/*
 * The rate and the resolution of the line angles' sensor, learnt from its readings.
 *
 * The shortest time between two changes gives the rate, and the smallest change the resolution.
 */
#ifndef PUMPING_SENSOR_RATE_H
#define PUMPING_SENSOR_RATE_H

#include "pumping_math.h"

/* Its state stands in pumping.h, so that the caller can own it. */

/* False for angles that are only held since the last reading. */
bool pumping_sensor_rate_is_news(pumping_sensor_rate *sensor, const pumping_real angles[2]);

/* The variance of a reading's error, in rad^2. */
pumping_real pumping_sensor_rate_variance(const pumping_sensor_rate *sensor);

#endif
