#include "kg_orders.h"

#include "kg_aloft_model.h"

void kg_orders_assess(kg_orders *orders, int order, kg_mode mode, const kg_estimator *estimator,
    const kg_path *path, kg_situation *now)
{
    kg_parking_judge(&orders->parking, estimator, kg_wind_estimate_settle(&orders->wind),
        mode == KG_MODE_PARKING);
    now->wants_parking = now->wants_parking || order == KG_PARK;
    now->can_park = now->can_park && orders->parking.is_possible;
    now->is_aloft = kg_estimator_is_aloft(estimator);
    now->theta = estimator->motion[0];
    now->heading = estimator->motion[KG_HEADING];
    now->figure_top = kg_path_top(path);
}

void kg_orders_enter(
    kg_orders *orders, kg_mode last, kg_mode mode, kg_estimator *estimator, const kg_path *path)
{
    const kg_real aside = estimator->motion[1] - path->centre[1];
    if (mode != last) {
        kg_aloft_aim_begin(&orders->aim, mode, aside, estimator->motion[KG_HEADING]);
    } else if (mode == KG_MODE_PARKING) {
        kg_aloft_aim_hold(&orders->aim, estimator, aside, orders->parking.must_sway);
    }
    kg_aloft_model_select(estimator, &orders->wind, mode, orders->parking.is_possible);
}
