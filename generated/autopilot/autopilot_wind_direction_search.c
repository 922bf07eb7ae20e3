#include "autopilot_wind_direction_search.h"

#include "autopilot_trig.h"

autopilot_real autopilot_wind_direction_search_side(const autopilot_wind_direction_search *search)
{
    return autopilot_cos(AUTOPILOT_TWO_PI * AUTOPILOT_SAMPLE_TIME / AUTOPILOT_DIRECTION_SEARCH_PERIOD * (autopilot_real)search->age);
}

AUTOPILOT_RARE autopilot_real autopilot_wind_direction_search_step(
    autopilot_wind_direction_search *search, autopilot_real theta, autopilot_real aside)
{
    const int period = autopilot_samples(AUTOPILOT_DIRECTION_SEARCH_PERIOD);
    const autopilot_real lean = autopilot_cos(theta); /* It grows with the true angle off the wind. */
    search->age = search->age < 2 * period ? search->age + 1 : period + 1;
    if (search->age <= period) { /* The initial climb would be mistaken for a slope. */
        search->mean_aside = 0;
        search->mean_lean = lean;
        return 0;
    }
    search->mean_aside +=
        AUTOPILOT_SAMPLE_TIME / AUTOPILOT_DIRECTION_SEARCH_MEMORY * (aside - search->mean_aside);
    search->mean_lean += AUTOPILOT_SAMPLE_TIME / AUTOPILOT_DIRECTION_SEARCH_MEMORY * (lean - search->mean_lean);
    const autopilot_real rise = (aside - search->mean_aside) * (1 - lean / search->mean_lean);
    return AUTOPILOT_SAMPLE_TIME *
        autopilot_clamp(
            AUTOPILOT_DIRECTION_SEARCH_GAIN * rise, -AUTOPILOT_DIRECTION_SEARCH_RATE, AUTOPILOT_DIRECTION_SEARCH_RATE);
}
