#include "kg_aloft_model.h"

static KG_RARE void leave_figure(kg_estimator *estimator, const kg_wind_estimate *wind)
{
    kg_real point[KG_QP_STATES] = {0};
    kg_turning turning;
    memcpy(point, estimator->motion, sizeof estimator->motion);
    kg_model_turning(&estimator->conditions, &estimator->disturbance, point, &turning);
    const kg_real aloft_speed = wind->speed / wind->reference_airspeed;
    const kg_disturbance aloft = {
        /* The kite keeps its present airspeed, and no kite hangs at less than the wind's speed. */
        .speed_ratio = kg_max(turning.speed / aloft_speed, 1),
        .drift = estimator->disturbance.drift,
        .aloft_wind = wind->speed / estimator->conditions.line_length,
        .aloft_speed = aloft_speed,
        .is_aloft = true,
    };
    kg_estimator_change_model(estimator, &aloft);
}

/* Noise biases the filter's wind low, and too low a wind makes the steering restless. */
static void bound_wind(kg_estimator *estimator, const kg_wind_estimate *wind)
{
    kg_disturbance *now = &estimator->disturbance;
    now->aloft_speed = kg_max(now->aloft_speed, wind->speed / wind->reference_airspeed);
    now->aloft_wind =
        now->aloft_speed * wind->reference_airspeed / estimator->conditions.line_length;
}

void kg_aloft_model_select(
    kg_estimator *estimator, const kg_wind_estimate *wind, kg_mode mode, bool can_park)
{
    const bool was_aloft = kg_estimator_is_aloft(estimator);
    /* A blind kite that can park does so, once its height is too uncertain for the figure. */
    const bool is_aloft = kg_mode_is_aloft(mode) || (was_aloft && !kg_mode_is_guided(mode)) ||
        (mode == KG_MODE_BLIND && can_park && !kg_estimator_knows_height(estimator));
    if (is_aloft && was_aloft) {
        bound_wind(estimator, wind);
    } else if (is_aloft) {
        leave_figure(estimator, wind);
    } else if (was_aloft) {
        const kg_disturbance on_figure = {.speed_ratio = 1, .drift = estimator->disturbance.drift};
        kg_estimator_change_model(estimator, &on_figure);
    }
    kg_estimator_park(estimator,
        mode == KG_MODE_PARKING &&
            (estimator->is_parked || estimator->motion[0] > KG_LOWEST_HANGING));
}
