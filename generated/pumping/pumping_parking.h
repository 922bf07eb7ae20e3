/* Whether the wind is strong enough for the kite to hang near the zenith. */
#ifndef PUMPING_PARKING_H
#define PUMPING_PARKING_H

#include "pumping_estimator.h"

/* Its state stands in pumping.h, so that the caller can own it. */

/* `airspeed` is what the lasting wind gives on the figure, over the reference airspeed. */
void pumping_parking_judge(
    pumping_parking *parking, const pumping_estimator *estimator, pumping_real airspeed, bool is_parking);

#endif
