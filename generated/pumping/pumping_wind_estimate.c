#include "pumping_wind_estimate.h"

void pumping_wind_estimate_update(pumping_wind_estimate *wind, const pumping_estimator *estimator,
    const pumping_path *path, pumping_real reel_speed, bool is_first)
{
    /* The model is flown across the wind at a fixed elevation, so the path's shape has no effect.
     */
    const pumping_conditions *conditions = &estimator->conditions;
    pumping_real point[PUMPING_QP_STATES] = {0};
    pumping_turning turning;
    pumping_path_start(path, point);
    point[0] = PUMPING_PROBING_ELEVATION;
    point[1] = path->wished_azimuth;
    point[PUMPING_HEADING] = PUMPING_PI / 2;
    pumping_model_turning(conditions, &pumping_calm, point, &turning);
    pumping_model_move(conditions, &pumping_calm, 0, PUMPING_PROBING_TIME, point);

    const pumping_real cosine = pumping_cos(PUMPING_PROBING_ELEVATION);
    const pumping_real kite_speed = pumping_abs(point[1] - path->wished_azimuth) * cosine / PUMPING_PROBING_TIME *
        conditions->line_length;
    const pumping_real speed =
        PUMPING_WIND_SHARE * estimator->settled.speed_ratio * kite_speed + reel_speed / cosine;
    wind->reference_airspeed = pumping_clamp(kite_speed / turning.speed, PUMPING_LEAST_WIND, PUMPING_UNBOUNDED);
    /* Nothing is known of the wind before the first figure. A kite that hangs has enough of it. */
    const bool hangs = is_first && estimator->motion[0] > PUMPING_LOWEST_HANGING;
    const pumping_real enough =
        PUMPING_WIND_SHARE * wind->reference_airspeed * PUMPING_HANGING_SPEED * PUMPING_HANGING_STALL_SPEED;
    wind->speed = pumping_clamp(speed, pumping_max(hangs ? enough : 0, PUMPING_LEAST_WIND), PUMPING_UNBOUNDED);
    if (is_first) {
        wind->lasting_speed = wind->speed;
    }
}
