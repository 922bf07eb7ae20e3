/*
 * How often the line angles are read, and in how coarse steps, as the readings themselves show.
 *
 * The shortest time between two changes tells the one, and the smallest change the other.
 */
#ifndef KG_CADENCE_H
#define KG_CADENCE_H

#include "kg_math.h"

/* ---- State ---- */

typedef struct {
    kg_real last[2]; /* rad */
    kg_real step; /* rad */
    kg_real interval; /* samples; zero before the first reading */
    int age; /* samples since the last change */
} kg_cadence;

/* ---- Calls ---- */

/* False for angles that are only held since the last reading. */
bool kg_cadence_is_news(kg_cadence *cadence, const kg_real angles[2]);

/* Of a reading's error, in rad^2. */
kg_real kg_cadence_variance(const kg_cadence *cadence);

#endif
