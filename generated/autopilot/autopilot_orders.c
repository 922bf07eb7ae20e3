#include "autopilot_orders.h"

#include "autopilot_aloft_model.h"

void autopilot_orders_assess(autopilot_orders *orders, int order, autopilot_mode mode, const autopilot_estimator *estimator,
    const autopilot_path *path, autopilot_situation *now)
{
    autopilot_parking_judge(&orders->parking, estimator, autopilot_wind_estimate_settle(&orders->wind),
        mode == AUTOPILOT_MODE_PARKING);
    now->wants_parking = now->wants_parking || order == AUTOPILOT_PARK;
    now->can_park = now->can_park && orders->parking.is_possible;
    now->is_aloft = autopilot_estimator_is_aloft(estimator);
    now->theta = estimator->motion[0];
    now->heading = estimator->motion[AUTOPILOT_HEADING];
    now->figure_top = autopilot_path_top(path);
}

void autopilot_orders_enter(
    autopilot_orders *orders, autopilot_mode last, autopilot_mode mode, autopilot_estimator *estimator, const autopilot_path *path)
{
    const autopilot_real aside = estimator->motion[1] - path->centre[1];
    if (mode != last) {
        autopilot_aloft_aim_begin(&orders->aim, mode, aside, estimator->motion[AUTOPILOT_HEADING]);
    } else if (mode == AUTOPILOT_MODE_PARKING) {
        autopilot_aloft_aim_hold(&orders->aim, estimator, aside, orders->parking.must_sway);
    }
    autopilot_aloft_model_select(estimator, &orders->wind, mode, orders->parking.is_possible);
}
