/*
 * Follows the wind's direction while the kite is parked, where the filter cannot.
 *
 * A kite hangs highest straight downwind. So it is led slowly from side to side, and the direction
 * is turned toward the side on which it hangs higher.
 */
#ifndef PUMPING_WIND_DIRECTION_SEARCH_H
#define PUMPING_WIND_DIRECTION_SEARCH_H

#include "pumping_math.h"

/* Its state stands in pumping.h, so that the caller can own it. */

/* The side to hang on just now: from 1, at which it begins, to -1. */
pumping_real pumping_wind_direction_search_side(const pumping_wind_direction_search *search);

/* One sample on, `aside` rad from the figure's centre. Returns the rad to turn the direction by. */
pumping_real pumping_wind_direction_search_step(
    pumping_wind_direction_search *search, pumping_real theta, pumping_real aside);

#endif
