/*
 * How often the line angles are read, and in how coarse steps, as the readings themselves show.
 *
 * The shortest time between two changes tells the one, and the smallest change the other.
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
bool kg_sensor_rate_is_news(kg_sensor_rate *cadence, const kg_real angles[2]);

/* Of a reading's error, in rad^2. */
kg_real kg_sensor_rate_variance(const kg_sensor_rate *cadence);

#endif
