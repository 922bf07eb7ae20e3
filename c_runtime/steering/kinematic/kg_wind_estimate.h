/* The wind's speed, inferred from the kite's speed on its figure and the spec's glide ratio. */
#ifndef KG_WIND_ESTIMATE_H
#define KG_WIND_ESTIMATE_H

#include "kg_estimator.h"
#include "kg_path.h"

/* ---- State ---- */

typedef struct {
    kg_real speed; /* m/s, as last inferred on the figure */
    kg_real lasting_speed; /* m/s; it follows a lull quickly, and a gust slowly */
    kg_real reference_airspeed; /* m/s, at which the nominal turn gain holds */
} kg_wind_estimate;

/* ---- Calls ---- */

/* For a kite on its figure, whose line is let out at a mean `reel_speed` in m/s. */
void kg_wind_estimate_update(kg_wind_estimate *wind, const kg_estimator *estimator,
    const kg_path *path, kg_real reel_speed, bool is_first);

/* Call it once a sample. Returns the airspeed that the lasting wind gives on the figure, over the
 * reference airspeed. */
static inline kg_real kg_wind_estimate_settle(kg_wind_estimate *wind)
{
    const kg_real surplus = wind->speed - wind->lasting_speed;
    wind->lasting_speed +=
        (surplus > 0 ? KG_SAMPLE_TIME / KG_GUST_LENGTH : KG_SAMPLE_TIME / KG_LULL_LENGTH) * surplus;
    return wind->lasting_speed / (KG_WIND_SHARE * wind->reference_airspeed);
}

#endif
