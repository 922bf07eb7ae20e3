/*
 * The azimuth, where the figure may turn all round. Sensors wrap it. The controller
 * unwraps it, so that it always lies near the figure.
 */
#ifndef KG_COMPASS_H
#define KG_COMPASS_H

#include "kg_math.h"

/* ---- State ---- */

typedef struct {
    kg_real middle; /* rad, of the sensor's range: 0, or pi if it has no negative values */
} kg_compass;

/* ---- Calls ---- */

/* A NaN for a reading that neither range holds. */
static inline kg_real kg_compass_read(kg_compass *compass, kg_real phi, kg_real centre)
{
    if (!(phi >= -KG_PI && phi <= KG_TWO_PI)) {
        return (kg_real)NAN;
    }
    compass->middle = phi > KG_PI ? KG_PI : phi < 0 ? 0 : compass->middle;
    return kg_unwrap(phi, centre);
}

/* The azimuth in the sensor's own range. */
static inline kg_real kg_compass_show(const kg_compass *compass, kg_real phi)
{
    return kg_unwrap(phi, compass->middle);
}

#endif
