#include "pumping_orders.h"

#include "pumping_aloft_model.h"

void pumping_orders_assess(pumping_orders *orders, int order, pumping_mode mode, const pumping_estimator *estimator,
    const pumping_path *path, pumping_situation *now)
{
    pumping_parking_judge(&orders->parking, estimator, pumping_wind_estimate_settle(&orders->wind),
        mode == PUMPING_MODE_PARKING);
    now->wants_parking = now->wants_parking || order == PUMPING_PARK;
    now->can_park = now->can_park && orders->parking.is_possible;
    now->is_aloft = pumping_estimator_is_aloft(estimator);
    now->theta = estimator->motion[0];
    now->heading = estimator->motion[PUMPING_HEADING];
    now->figure_top = pumping_path_top(path);
}

void pumping_orders_enter(
    pumping_orders *orders, pumping_mode last, pumping_mode mode, pumping_estimator *estimator, const pumping_path *path)
{
    const pumping_real aside = estimator->motion[1] - path->centre[1];
    if (mode != last) {
        pumping_aloft_aim_begin(&orders->aim, mode, aside, estimator->motion[PUMPING_HEADING]);
    } else if (mode == PUMPING_MODE_PARKING) {
        pumping_aloft_aim_hold(&orders->aim, estimator, aside, orders->parking.must_sway);
    }
    pumping_aloft_model_select(estimator, &orders->wind, mode, orders->parking.is_possible);
}
