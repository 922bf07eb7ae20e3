#include "autopilot_aloft_model.h"

static AUTOPILOT_RARE void leave_figure(autopilot_estimator *estimator, const autopilot_wind_estimate *wind)
{
    autopilot_real point[AUTOPILOT_QP_STATES] = {0};
    autopilot_turning turning;
    memcpy(point, estimator->motion, sizeof estimator->motion);
    autopilot_model_turning(&estimator->conditions, &estimator->disturbance, point, &turning);
    const autopilot_real aloft_speed = wind->speed / wind->reference_airspeed;
    const autopilot_disturbance aloft = {
        /* The kite keeps its present airspeed, and no kite hangs at less than the wind's speed. */
        .speed_ratio = autopilot_max(turning.speed / aloft_speed, 1),
        .drift = estimator->disturbance.drift,
        .aloft_wind = wind->speed / estimator->conditions.line_length,
        .aloft_speed = aloft_speed,
        .is_aloft = true,
    };
    autopilot_estimator_change_model(estimator, &aloft);
}

/* Noise biases the filter's wind low, and too low a wind makes the steering restless. */
static void bound_wind(autopilot_estimator *estimator, const autopilot_wind_estimate *wind)
{
    autopilot_disturbance *now = &estimator->disturbance;
    now->aloft_speed = autopilot_max(now->aloft_speed, wind->speed / wind->reference_airspeed);
    now->aloft_wind =
        now->aloft_speed * wind->reference_airspeed / estimator->conditions.line_length;
}

void autopilot_aloft_model_select(
    autopilot_estimator *estimator, const autopilot_wind_estimate *wind, autopilot_mode mode, bool can_park)
{
    const bool was_aloft = autopilot_estimator_is_aloft(estimator);
    /* A blind kite that can park does so, once its height is too uncertain for the figure. */
    const bool is_aloft = autopilot_mode_is_aloft(mode) || (was_aloft && !autopilot_mode_is_guided(mode)) ||
        (mode == AUTOPILOT_MODE_BLIND && can_park && !autopilot_estimator_knows_height(estimator));
    if (is_aloft && was_aloft) {
        bound_wind(estimator, wind);
    } else if (is_aloft) {
        leave_figure(estimator, wind);
    } else if (was_aloft) {
        const autopilot_disturbance on_figure = {.speed_ratio = 1, .drift = estimator->disturbance.drift};
        autopilot_estimator_change_model(estimator, &on_figure);
    }
    autopilot_estimator_park(estimator,
        mode == AUTOPILOT_MODE_PARKING &&
            (estimator->is_parked || estimator->motion[0] > AUTOPILOT_LOWEST_HANGING));
}
