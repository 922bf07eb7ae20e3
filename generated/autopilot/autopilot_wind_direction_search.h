/*
 * Follows the wind's direction while the kite is parked, where the filter cannot.
 *
 * A kite hangs highest straight downwind. So it is led slowly from side to side, and the direction
 * is turned toward the side on which it hangs higher.
 */
#ifndef AUTOPILOT_WIND_DIRECTION_SEARCH_H
#define AUTOPILOT_WIND_DIRECTION_SEARCH_H

#include "autopilot_math.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

/* The side to hang on just now: from 1, at which it begins, to -1. */
autopilot_real autopilot_wind_direction_search_side(const autopilot_wind_direction_search *search);

/* One sample on, `aside` rad from the figure's centre. Returns the rad to turn the direction by. */
autopilot_real autopilot_wind_direction_search_step(
    autopilot_wind_direction_search *search, autopilot_real theta, autopilot_real aside);

#endif
