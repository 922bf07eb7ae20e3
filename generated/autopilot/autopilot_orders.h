/*
 * Carrying out the crew's orders: what the state machine is told before a transition, and what
 * follows from the mode after it. The guards and the transitions are in autopilot_mode.c.
 */
#ifndef AUTOPILOT_ORDERS_H
#define AUTOPILOT_ORDERS_H

#include "autopilot_alarm_history.h"
#include "autopilot_aloft_aim.h"
#include "autopilot_estimator.h"
#include "autopilot_mode.h"
#include "autopilot_parking.h"
#include "autopilot_path.h"
#include "autopilot_wind_estimate.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

/* Judges whether the kite can park, and fills in what the guards need to know of that. */
void autopilot_orders_assess(autopilot_orders *orders, int order, autopilot_mode mode, const autopilot_estimator *estimator,
    const autopilot_path *path, autopilot_situation *now);

/* Sets the aim and the filter's model for the mode that follows `last`. */
void autopilot_orders_enter(
    autopilot_orders *orders, autopilot_mode last, autopilot_mode mode, autopilot_estimator *estimator, const autopilot_path *path);

/* The heading to hold aloft, `aside` rad of azimuth from the figure's centre. */
static inline autopilot_real autopilot_orders_heading(const autopilot_orders *orders, autopilot_mode mode, autopilot_real aside)
{
    return autopilot_aloft_aim_heading(&orders->aim, mode, aside, orders->parking.must_sway);
}

#endif
