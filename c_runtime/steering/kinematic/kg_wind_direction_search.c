#include "kg_wind_direction_search.h"

#include "kg_trig.h"

#define KG_VANE_ROUND KG_REAL(40.0) /* s from one side to the other and back */
#define KG_VANE_MEMORY KG_REAL(16.0) /* s over which the means are taken */
#define KG_VANE_GAIN KG_REAL(1.6) /* 1/s. At the usual swing, an error fades in about 20 s. */
#define KG_VANE_FASTEST KG_REAL(0.025) /* rad/s */

kg_real kg_wind_direction_search_side(const kg_wind_direction_search *vane)
{
    return kg_cos(KG_TWO_PI * KG_SAMPLE_TIME / KG_VANE_ROUND * (kg_real)vane->age);
}

KG_RARE kg_real kg_wind_direction_search_step(
    kg_wind_direction_search *vane, kg_real theta, kg_real aside)
{
    const int round = kg_samples(KG_VANE_ROUND);
    const kg_real lean = kg_cos(theta); /* It goes as 1 / cos of the true angle off the wind. */
    vane->age = vane->age < 2 * round ? vane->age + 1 : round + 1;
    if (vane->age <= round) { /* The climb would pass for evidence. */
        vane->mean_aside = 0;
        vane->mean_lean = lean;
        return 0;
    }
    vane->mean_aside += KG_SAMPLE_TIME / KG_VANE_MEMORY * (aside - vane->mean_aside);
    vane->mean_lean += KG_SAMPLE_TIME / KG_VANE_MEMORY * (lean - vane->mean_lean);
    const kg_real rise = (aside - vane->mean_aside) * (1 - lean / vane->mean_lean);
    return KG_SAMPLE_TIME * kg_clamp(KG_VANE_GAIN * rise, -KG_VANE_FASTEST, KG_VANE_FASTEST);
}
