/*
 * The azimuth, where the figure may turn all round. Sensors wrap it. The controller
 * unwraps it, so that it always lies near the figure.
 */
#ifndef PUMPING_COMPASS_H
#define PUMPING_COMPASS_H

#include "pumping_math.h"

/* Its state stands in pumping.h, so that the caller can own it. */

/* A NaN for a reading that neither range holds. */
static inline pumping_real pumping_compass_read(pumping_compass *compass, pumping_real phi, pumping_real centre)
{
    if (!(phi >= -PUMPING_PI && phi <= PUMPING_TWO_PI)) {
        return (pumping_real)NAN;
    }
    compass->middle = phi > PUMPING_PI ? PUMPING_PI : phi < 0 ? 0 : compass->middle;
    return pumping_unwrap(phi, centre);
}

/* The azimuth in the sensor's own range. */
static inline pumping_real pumping_compass_show(const pumping_compass *compass, pumping_real phi)
{
    return pumping_unwrap(phi, compass->middle);
}

#endif
