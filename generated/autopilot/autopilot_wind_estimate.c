#include "autopilot_wind_estimate.h"

void autopilot_wind_estimate_update(autopilot_wind_estimate *wind, const autopilot_estimator *estimator,
    const autopilot_path *path, autopilot_real reel_speed, bool is_first)
{
    /* The model is flown across the wind at a fixed elevation, so the path's shape has no effect.
     */
    const autopilot_conditions *conditions = &estimator->conditions;
    autopilot_real point[AUTOPILOT_QP_STATES] = {0};
    autopilot_turning turning;
    autopilot_path_start(path, point);
    point[0] = AUTOPILOT_PROBING_ELEVATION;
    point[1] = path->wished_azimuth;
    point[AUTOPILOT_HEADING] = AUTOPILOT_PI / 2;
    autopilot_model_turning(conditions, &autopilot_calm, point, &turning);
    autopilot_model_move(conditions, &autopilot_calm, 0, AUTOPILOT_PROBING_TIME, point);

    const autopilot_real cosine = autopilot_cos(AUTOPILOT_PROBING_ELEVATION);
    const autopilot_real kite_speed = autopilot_abs(point[1] - path->wished_azimuth) * cosine / AUTOPILOT_PROBING_TIME *
        conditions->line_length;
    const autopilot_real speed =
        AUTOPILOT_WIND_SHARE * estimator->settled.speed_ratio * kite_speed + reel_speed / cosine;
    wind->reference_airspeed = autopilot_clamp(kite_speed / turning.speed, AUTOPILOT_LEAST_WIND, AUTOPILOT_UNBOUNDED);
    /* Nothing is known of the wind before the first figure. A kite that hangs has enough of it. */
    const bool hangs = is_first && estimator->motion[0] > AUTOPILOT_LOWEST_HANGING;
    const autopilot_real enough =
        AUTOPILOT_WIND_SHARE * wind->reference_airspeed * AUTOPILOT_HANGING_SPEED * AUTOPILOT_HANGING_STALL_SPEED;
    wind->speed = autopilot_clamp(speed, autopilot_max(hangs ? enough : 0, AUTOPILOT_LEAST_WIND), AUTOPILOT_UNBOUNDED);
    if (is_first) {
        wind->lasting_speed = wind->speed;
    }
}
