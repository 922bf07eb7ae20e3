#include "kg_orders.h"

#include "kg_monitor.h"

void kg_orders_assess(const kg_orders *orders, int order, kg_mode mode,
    const kg_estimator *estimator, const kg_path *path, kg_situation *now)
{
    (void)orders;
    (void)mode;
    now->wants_parking = now->wants_parking || order == KG_PARK;
    now->is_aloft = kg_estimator_is_aloft(estimator);
    now->theta = estimator->motion[0];
    now->heading = estimator->motion[KG_HEADING];
    now->figure_top = kg_path_top(path);
}

void kg_orders_enter(
    kg_orders *orders, kg_mode last, kg_mode mode, kg_estimator *estimator, const kg_path *path)
{
    if (mode == KG_MODE_DIVING && last != mode) {
        /* A dive crosses the middle of the window, unless the nose is already down the other way.
         */
        const kg_real aside = estimator->motion[1] - path->centre[1];
        const kg_real heading = kg_unwrap(estimator->motion[KG_HEADING], 0);
        const kg_real way = (kg_abs(heading) > KG_PI / 2 ? heading : 0) - KG_DIVE_HEADING * aside;
        orders->dive_heading = way < 0 ? -KG_DIVE_HEADING : KG_DIVE_HEADING;
    }
    const bool was_aloft = kg_estimator_is_aloft(estimator);
    const bool is_aloft = kg_mode_is_aloft(mode) || (was_aloft && !kg_mode_is_guided(mode));
    if (is_aloft != was_aloft) {
        kg_estimator_set_aloft(estimator, is_aloft);
    }
}

kg_real kg_orders_heading(const kg_orders *orders, kg_mode mode, kg_real aside)
{
    return mode == KG_MODE_DIVING ? orders->dive_heading : kg_climb_heading(aside);
}
