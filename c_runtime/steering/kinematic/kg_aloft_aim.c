#include "kg_aloft_aim.h"

#include "kg_monitor.h"

/*
 * A dive crosses the middle of the window, unless the nose is already below level on the other
 * side. A nose that is still up only sways, and a dive that followed it would end at the edge.
 */
KG_RARE void kg_aloft_aim_begin(kg_aloft_aim *aim, kg_mode mode, kg_real aside, kg_real heading)
{
    const kg_real turned = kg_cos(heading) < 0 ? kg_unwrap(heading, 0) : 0;
    const kg_real way = mode == KG_MODE_DIVING ? turned - KG_DIVE_HEADING * aside
                                               : aside + KG_RETRACTING_ASIDE * kg_sin(heading);
    aim->side = way < 0 ? -1 : 1;
    aim->search.age = 0;
}

KG_RARE void kg_aloft_aim_hold(
    kg_aloft_aim *aim, kg_estimator *estimator, kg_real aside, bool sways)
{
    if (sways && aim->side * aside > KG_SWAY_ASIDE) {
        aim->side = -aim->side;
    }
#if KG_HAS_BASE_HEAVE
    if (kg_estimator_rides_waves(estimator)) { /* They would pass for the slope that is sought. */
        return;
    }
#endif
#if KG_HAS_WIND_SEARCH
    if (estimator->adapts) {
        kg_turn_direction(&estimator->conditions.parameters,
            kg_wind_direction_search_step(&aim->search, estimator->motion[0], aside));
    }
#else
    (void)estimator;
#endif
}

/* The turn into a dive takes space, so the kite waits to one side of the middle. */
kg_real kg_aloft_aim_heading(const kg_aloft_aim *aim, kg_mode mode, kg_real aside, bool sways)
{
    if (mode == KG_MODE_DIVING) {
        return aim->side * KG_DIVE_HEADING;
    }
    if (mode == KG_MODE_PARKING && sways) {
        return aim->side * KG_SWAY_HEADING;
    }
    const kg_real parked = KG_PARKING_ASIDE * kg_wind_direction_search_side(&aim->search);
    const kg_real target = aim->side * (mode == KG_MODE_RETRACTING ? KG_RETRACTING_ASIDE : parked);
    return target + kg_climb_heading(aside - target);
}
