#include "kg_wind_direction_search.h"

#include "kg_trig.h"

kg_real kg_wind_direction_search_side(const kg_wind_direction_search *search)
{
    return kg_cos(KG_TWO_PI * KG_SAMPLE_TIME / KG_DIRECTION_SEARCH_PERIOD * (kg_real)search->age);
}

KG_RARE kg_real kg_wind_direction_search_step(
    kg_wind_direction_search *search, kg_real theta, kg_real aside)
{
    const int period = kg_samples(KG_DIRECTION_SEARCH_PERIOD);
    const kg_real lean = kg_cos(theta); /* It grows with the true angle off the wind. */
    search->age = search->age < 2 * period ? search->age + 1 : period + 1;
    if (search->age <= period) { /* The initial climb would be mistaken for a slope. */
        search->mean_aside = 0;
        search->mean_lean = lean;
        return 0;
    }
    search->mean_aside +=
        KG_SAMPLE_TIME / KG_DIRECTION_SEARCH_MEMORY * (aside - search->mean_aside);
    search->mean_lean += KG_SAMPLE_TIME / KG_DIRECTION_SEARCH_MEMORY * (lean - search->mean_lean);
    const kg_real rise = (aside - search->mean_aside) * (1 - lean / search->mean_lean);
    return KG_SAMPLE_TIME *
        kg_clamp(
            KG_DIRECTION_SEARCH_GAIN * rise, -KG_DIRECTION_SEARCH_RATE, KG_DIRECTION_SEARCH_RATE);
}
