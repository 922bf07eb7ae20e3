#include "autopilot_aloft_aim.h"

#include "autopilot_monitor.h"

/*
 * A dive crosses the middle of the window, unless the nose is already below level on the other
 * side. A nose that is still up only sways, and a dive that followed it would end at the edge.
 */
AUTOPILOT_RARE void autopilot_aloft_aim_begin(autopilot_aloft_aim *aim, autopilot_mode mode, autopilot_real aside, autopilot_real heading)
{
    const autopilot_real turned = autopilot_cos(heading) < 0 ? autopilot_unwrap(heading, 0) : 0;
    const autopilot_real way = mode == AUTOPILOT_MODE_DIVING ? turned - AUTOPILOT_DIVE_HEADING * aside
                                               : aside + AUTOPILOT_RETRACTING_ASIDE * autopilot_sin(heading);
    aim->side = way < 0 ? -1 : 1;
    aim->search.age = 0;
}

AUTOPILOT_RARE void autopilot_aloft_aim_hold(
    autopilot_aloft_aim *aim, autopilot_estimator *estimator, autopilot_real aside, bool sways)
{
    if (sways && aim->side * aside > AUTOPILOT_SWAY_ASIDE) {
        aim->side = -aim->side;
    }
    if (estimator->adapts) {
        autopilot_turn_direction(&estimator->conditions.parameters,
            autopilot_wind_direction_search_step(&aim->search, estimator->motion[0], aside));
    }
}

/* The turn into a dive takes space, so the kite waits to one side of the middle. */
autopilot_real autopilot_aloft_aim_heading(const autopilot_aloft_aim *aim, autopilot_mode mode, autopilot_real aside, bool sways)
{
    if (mode == AUTOPILOT_MODE_DIVING) {
        return aim->side * AUTOPILOT_DIVE_HEADING;
    }
    if (mode == AUTOPILOT_MODE_PARKING && sways) {
        return aim->side * AUTOPILOT_SWAY_HEADING;
    }
    const autopilot_real parked = AUTOPILOT_PARKING_ASIDE * autopilot_wind_direction_search_side(&aim->search);
    const autopilot_real target = aim->side * (mode == AUTOPILOT_MODE_RETRACTING ? AUTOPILOT_RETRACTING_ASIDE : parked);
    return target + autopilot_climb_heading(aside - target);
}
