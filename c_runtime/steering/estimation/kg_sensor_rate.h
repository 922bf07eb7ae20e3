/*
 * The rate and the resolution of the line angles' sensor, learnt from its readings.
 *
 * The shortest time between two changes gives the rate, and the smallest change the resolution.
 */
#ifndef KG_SENSOR_RATE_H
#define KG_SENSOR_RATE_H

#include "kg_math.h"

/* ---- State ---- */

typedef struct {
    kg_real last[2]; /* rad */
    kg_real step; /* rad */
    kg_real interval; /* samples; zero before the first reading */
    int age; /* samples since the last change */
} kg_sensor_rate;

/* ---- Calls ---- */

/* False for angles that are only held since the last reading. */
bool kg_sensor_rate_is_news(kg_sensor_rate *sensor, const kg_real angles[2]);

/* The variance of a reading's error, in rad^2. */
kg_real kg_sensor_rate_variance(const kg_sensor_rate *sensor);

#endif
