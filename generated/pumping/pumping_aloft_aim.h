/* The heading to hold while the kite parks, retracts or dives. */
#ifndef PUMPING_ALOFT_AIM_H
#define PUMPING_ALOFT_AIM_H

#include "pumping_estimator.h"
#include "pumping_mode.h"
#include "pumping_wind_direction_search.h"

/* Its state stands in pumping.h, so that the caller can own it. */

/* In these calls, `aside` is the azimuth from the figure's centre, in rad. */

/* For a mode that has just begun. */
void pumping_aloft_aim_begin(pumping_aloft_aim *aim, pumping_mode mode, pumping_real aside, pumping_real heading);

/* While parked: turns a swaying kite back at each side, and follows the wind's direction. */
void pumping_aloft_aim_hold(pumping_aloft_aim *aim, pumping_estimator *estimator, pumping_real aside, bool sways);

pumping_real pumping_aloft_aim_heading(const pumping_aloft_aim *aim, pumping_mode mode, pumping_real aside, bool sways);

#endif
