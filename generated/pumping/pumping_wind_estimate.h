/* The wind's speed, inferred from the kite's speed on its figure and the spec's glide ratio. */
#ifndef PUMPING_WIND_ESTIMATE_H
#define PUMPING_WIND_ESTIMATE_H

#include "pumping_estimator.h"
#include "pumping_path.h"

/* Its state stands in pumping.h, so that the caller can own it. */

/* For a kite on its figure, whose line is let out at a mean `reel_speed` in m/s. */
void pumping_wind_estimate_update(pumping_wind_estimate *wind, const pumping_estimator *estimator,
    const pumping_path *path, pumping_real reel_speed, bool is_first);

/* Call it once a sample. Returns the airspeed that the lasting wind gives on the figure, over the
 * reference airspeed. */
static inline pumping_real pumping_wind_estimate_settle(pumping_wind_estimate *wind)
{
    const pumping_real surplus = wind->speed - wind->lasting_speed;
    wind->lasting_speed +=
        (surplus > 0 ? PUMPING_SAMPLE_TIME / PUMPING_GUST_LENGTH : PUMPING_SAMPLE_TIME / PUMPING_LULL_LENGTH) * surplus;
    return wind->lasting_speed / (PUMPING_WIND_SHARE * wind->reference_airspeed);
}

#endif
