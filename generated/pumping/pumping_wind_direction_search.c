#include "pumping_wind_direction_search.h"

#include "pumping_trig.h"

pumping_real pumping_wind_direction_search_side(const pumping_wind_direction_search *search)
{
    return pumping_cos(PUMPING_TWO_PI * PUMPING_SAMPLE_TIME / PUMPING_DIRECTION_SEARCH_PERIOD * (pumping_real)search->age);
}

PUMPING_RARE pumping_real pumping_wind_direction_search_step(
    pumping_wind_direction_search *search, pumping_real theta, pumping_real aside)
{
    const int period = pumping_samples(PUMPING_DIRECTION_SEARCH_PERIOD);
    const pumping_real lean = pumping_cos(theta); /* It grows with the true angle off the wind. */
    search->age = search->age < 2 * period ? search->age + 1 : period + 1;
    if (search->age <= period) { /* The initial climb would be mistaken for a slope. */
        search->mean_aside = 0;
        search->mean_lean = lean;
        return 0;
    }
    search->mean_aside +=
        PUMPING_SAMPLE_TIME / PUMPING_DIRECTION_SEARCH_MEMORY * (aside - search->mean_aside);
    search->mean_lean += PUMPING_SAMPLE_TIME / PUMPING_DIRECTION_SEARCH_MEMORY * (lean - search->mean_lean);
    const pumping_real rise = (aside - search->mean_aside) * (1 - lean / search->mean_lean);
    return PUMPING_SAMPLE_TIME *
        pumping_clamp(
            PUMPING_DIRECTION_SEARCH_GAIN * rise, -PUMPING_DIRECTION_SEARCH_RATE, PUMPING_DIRECTION_SEARCH_RATE);
}
