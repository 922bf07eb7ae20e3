/* Whether the wind is strong enough for the kite to hang near the zenith. */
#ifndef AUTOPILOT_PARKING_H
#define AUTOPILOT_PARKING_H

#include "autopilot_estimator.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

/* `airspeed` is what the lasting wind gives on the figure, over the reference airspeed. */
void autopilot_parking_judge(
    autopilot_parking *parking, const autopilot_estimator *estimator, autopilot_real airspeed, bool is_parking);

#endif
