/*
 * Follows the wind's direction while the kite is parked, where the filter cannot.
 *
 * A kite hangs highest straight downwind. So it is led slowly from side to side, and the direction
 * is turned toward the side on which it hangs higher.
 */
#ifndef KG_WIND_DIRECTION_SEARCH_H
#define KG_WIND_DIRECTION_SEARCH_H

#include "kg_math.h"

/* ---- State ---- */

typedef struct {
    int age; /* samples since parking began, less whole periods after the first */
    kg_real mean_aside; /* rad from the figure's centre */
    kg_real mean_lean; /* the elevation's cosine */
} kg_wind_direction_search;

/* ---- Calls ---- */

/* The side to hang on just now: from 1, at which it begins, to -1. */
kg_real kg_wind_direction_search_side(const kg_wind_direction_search *search);

/* One sample on, `aside` rad from the figure's centre. Returns the rad to turn the direction by. */
kg_real kg_wind_direction_search_step(
    kg_wind_direction_search *search, kg_real theta, kg_real aside);

#endif
