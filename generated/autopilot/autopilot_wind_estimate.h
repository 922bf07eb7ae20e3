/* The wind's speed, inferred from the kite's speed on its figure and the spec's glide ratio. */
#ifndef AUTOPILOT_WIND_ESTIMATE_H
#define AUTOPILOT_WIND_ESTIMATE_H

#include "autopilot_estimator.h"
#include "autopilot_path.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

/* For a kite on its figure, whose line is let out at a mean `reel_speed` in m/s. */
void autopilot_wind_estimate_update(autopilot_wind_estimate *wind, const autopilot_estimator *estimator,
    const autopilot_path *path, autopilot_real reel_speed, bool is_first);

/* Call it once a sample. Returns the airspeed that the lasting wind gives on the figure, over the
 * reference airspeed. */
static inline autopilot_real autopilot_wind_estimate_settle(autopilot_wind_estimate *wind)
{
    const autopilot_real surplus = wind->speed - wind->lasting_speed;
    wind->lasting_speed +=
        (surplus > 0 ? AUTOPILOT_SAMPLE_TIME / AUTOPILOT_GUST_LENGTH : AUTOPILOT_SAMPLE_TIME / AUTOPILOT_LULL_LENGTH) * surplus;
    return wind->lasting_speed / (AUTOPILOT_WIND_SHARE * wind->reference_airspeed);
}

#endif
