#include "kg_wind_estimate.h"

void kg_wind_estimate_update(kg_wind_estimate *wind, const kg_estimator *estimator,
    const kg_path *path, kg_real reel_speed, bool is_first)
{
    /* The model is flown across the wind at a fixed elevation, so the path's shape has no effect.
     */
    const kg_conditions *conditions = &estimator->conditions;
    kg_real point[KG_QP_STATES] = {0};
    kg_turning turning;
    kg_path_start(path, point);
    point[0] = KG_PROBING_ELEVATION;
    point[1] = path->wished_azimuth;
    point[KG_HEADING] = KG_PI / 2;
#if KG_HAS_INERTIA
    kg_model_settle(conditions, point);
#endif
    kg_model_turning(conditions, &kg_calm, point, &turning);
    kg_model_move(conditions, &kg_calm, 0, KG_PROBING_TIME, point);

    const kg_real cosine = kg_cos(KG_PROBING_ELEVATION);
    const kg_real kite_speed = kg_abs(point[1] - path->wished_azimuth) * cosine / KG_PROBING_TIME *
        conditions->line_length;
    const kg_real speed =
        KG_WIND_SHARE * estimator->settled.speed_ratio * kite_speed + reel_speed / cosine;
    wind->reference_airspeed = kg_clamp(kite_speed / turning.speed, KG_LEAST_WIND, KG_UNBOUNDED);
    /* Nothing is known of the wind before the first figure. A kite that hangs has enough of it. */
    const bool hangs = is_first && estimator->motion[0] > KG_LOWEST_HANGING;
    const kg_real enough =
        KG_WIND_SHARE * wind->reference_airspeed * KG_HANGING_SPEED * KG_HANGING_STALL_SPEED;
    wind->speed = kg_clamp(speed, kg_max(hangs ? enough : 0, KG_LEAST_WIND), KG_UNBOUNDED);
    if (is_first) {
        wind->lasting_speed = wind->speed;
    }
}
