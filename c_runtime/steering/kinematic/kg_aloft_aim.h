/* The heading to hold while the kite parks, retracts or dives. */
#ifndef KG_ALOFT_AIM_H
#define KG_ALOFT_AIM_H

#include "kg_estimator.h"
#include "kg_mode.h"
#include "kg_wind_direction_search.h"

/* ---- State ---- */

typedef struct {
    kg_real side; /* 1 or -1: the side that the kite climbs on, or dives toward */
    kg_wind_direction_search search;
} kg_aloft_aim;

/* ---- Calls ---- */

/* In these calls, `aside` is the azimuth from the figure's centre, in rad. */

/* For a mode that has just begun. */
void kg_aloft_aim_begin(kg_aloft_aim *aim, kg_mode mode, kg_real aside, kg_real heading);

/* While parked: turns a swaying kite back at each side, and follows the wind's direction. */
void kg_aloft_aim_hold(kg_aloft_aim *aim, kg_estimator *estimator, kg_real aside, bool sways);

kg_real kg_aloft_aim_heading(const kg_aloft_aim *aim, kg_mode mode, kg_real aside, bool sways);

#endif
