/*
 * The azimuth, where the figure may turn all round. Sensors wrap it. The controller
 * unwraps it, so that it always lies near the figure.
 */
#ifndef AUTOPILOT_COMPASS_H
#define AUTOPILOT_COMPASS_H

#include "autopilot_math.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

/* A NaN for a reading that neither range holds. */
static inline autopilot_real autopilot_compass_read(autopilot_compass *compass, autopilot_real phi, autopilot_real centre)
{
    if (!(phi >= -AUTOPILOT_PI && phi <= AUTOPILOT_TWO_PI)) {
        return (autopilot_real)NAN;
    }
    compass->middle = phi > AUTOPILOT_PI ? AUTOPILOT_PI : phi < 0 ? 0 : compass->middle;
    return autopilot_unwrap(phi, centre);
}

/* The azimuth in the sensor's own range. */
static inline autopilot_real autopilot_compass_show(const autopilot_compass *compass, autopilot_real phi)
{
    return autopilot_unwrap(phi, compass->middle);
}

#endif
