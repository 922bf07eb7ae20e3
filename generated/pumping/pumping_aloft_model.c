#include "pumping_aloft_model.h"

static PUMPING_RARE void leave_figure(pumping_estimator *estimator, const pumping_wind_estimate *wind)
{
    pumping_real point[PUMPING_QP_STATES] = {0};
    pumping_turning turning;
    memcpy(point, estimator->motion, sizeof estimator->motion);
    pumping_model_turning(&estimator->conditions, &estimator->disturbance, point, &turning);
    const pumping_real aloft_speed = wind->speed / wind->reference_airspeed;
    const pumping_disturbance aloft = {
        /* The kite keeps its present airspeed, and no kite hangs at less than the wind's speed. */
        .speed_ratio = pumping_max(turning.speed / aloft_speed, 1),
        .drift = estimator->disturbance.drift,
        .aloft_wind = wind->speed / estimator->conditions.line_length,
        .aloft_speed = aloft_speed,
        .is_aloft = true,
    };
    pumping_estimator_change_model(estimator, &aloft);
}

/* Noise biases the filter's wind low, and too low a wind makes the steering restless. */
static void bound_wind(pumping_estimator *estimator, const pumping_wind_estimate *wind)
{
    pumping_disturbance *now = &estimator->disturbance;
    now->aloft_speed = pumping_max(now->aloft_speed, wind->speed / wind->reference_airspeed);
    now->aloft_wind =
        now->aloft_speed * wind->reference_airspeed / estimator->conditions.line_length;
}

void pumping_aloft_model_select(
    pumping_estimator *estimator, const pumping_wind_estimate *wind, pumping_mode mode, bool can_park)
{
    const bool was_aloft = pumping_estimator_is_aloft(estimator);
    /* A blind kite that can park does so, once its height is too uncertain for the figure. */
    const bool is_aloft = pumping_mode_is_aloft(mode) || (was_aloft && !pumping_mode_is_guided(mode)) ||
        (mode == PUMPING_MODE_BLIND && can_park && !pumping_estimator_knows_height(estimator));
    if (is_aloft && was_aloft) {
        bound_wind(estimator, wind);
    } else if (is_aloft) {
        leave_figure(estimator, wind);
    } else if (was_aloft) {
        const pumping_disturbance on_figure = {.speed_ratio = 1, .drift = estimator->disturbance.drift};
        pumping_estimator_change_model(estimator, &on_figure);
    }
    pumping_estimator_park(estimator,
        mode == PUMPING_MODE_PARKING &&
            (estimator->is_parked || estimator->motion[0] > PUMPING_LOWEST_HANGING));
}
