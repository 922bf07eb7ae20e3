/* The heading to hold while the kite parks, retracts or dives. */
#ifndef AUTOPILOT_ALOFT_AIM_H
#define AUTOPILOT_ALOFT_AIM_H

#include "autopilot_estimator.h"
#include "autopilot_mode.h"
#include "autopilot_wind_direction_search.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

/* In these calls, `aside` is the azimuth from the figure's centre, in rad. */

/* For a mode that has just begun. */
void autopilot_aloft_aim_begin(autopilot_aloft_aim *aim, autopilot_mode mode, autopilot_real aside, autopilot_real heading);

/* While parked: turns a swaying kite back at each side, and follows the wind's direction. */
void autopilot_aloft_aim_hold(autopilot_aloft_aim *aim, autopilot_estimator *estimator, autopilot_real aside, bool sways);

autopilot_real autopilot_aloft_aim_heading(const autopilot_aloft_aim *aim, autopilot_mode mode, autopilot_real aside, bool sways);

#endif
