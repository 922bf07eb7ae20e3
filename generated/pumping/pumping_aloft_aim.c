#include "pumping_aloft_aim.h"

#include "pumping_monitor.h"

/*
 * A dive crosses the middle of the window, unless the nose is already below level on the other
 * side. A nose that is still up only sways, and a dive that followed it would end at the edge.
 */
PUMPING_RARE void pumping_aloft_aim_begin(pumping_aloft_aim *aim, pumping_mode mode, pumping_real aside, pumping_real heading)
{
    const pumping_real turned = pumping_cos(heading) < 0 ? pumping_unwrap(heading, 0) : 0;
    const pumping_real way = mode == PUMPING_MODE_DIVING ? turned - PUMPING_DIVE_HEADING * aside
                                               : aside + PUMPING_RETRACTING_ASIDE * pumping_sin(heading);
    aim->side = way < 0 ? -1 : 1;
    aim->search.age = 0;
}

PUMPING_RARE void pumping_aloft_aim_hold(
    pumping_aloft_aim *aim, pumping_estimator *estimator, pumping_real aside, bool sways)
{
    if (sways && aim->side * aside > PUMPING_SWAY_ASIDE) {
        aim->side = -aim->side;
    }
    if (estimator->adapts) {
        pumping_turn_direction(&estimator->conditions.parameters,
            pumping_wind_direction_search_step(&aim->search, estimator->motion[0], aside));
    }
}

/* The turn into a dive takes space, so the kite waits to one side of the middle. */
pumping_real pumping_aloft_aim_heading(const pumping_aloft_aim *aim, pumping_mode mode, pumping_real aside, bool sways)
{
    if (mode == PUMPING_MODE_DIVING) {
        return aim->side * PUMPING_DIVE_HEADING;
    }
    if (mode == PUMPING_MODE_PARKING && sways) {
        return aim->side * PUMPING_SWAY_HEADING;
    }
    const pumping_real parked = PUMPING_PARKING_ASIDE * pumping_wind_direction_search_side(&aim->search);
    const pumping_real target = aim->side * (mode == PUMPING_MODE_RETRACTING ? PUMPING_RETRACTING_ASIDE : parked);
    return target + pumping_climb_heading(aside - target);
}
