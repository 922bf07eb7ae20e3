/*
 * Carrying out the crew's orders: what the state machine is told before a transition, and what
 * follows from the mode after it. The guards and the transitions are in pumping_mode.c.
 */
#ifndef PUMPING_ORDERS_H
#define PUMPING_ORDERS_H

#include "pumping_alarm_history.h"
#include "pumping_aloft_aim.h"
#include "pumping_estimator.h"
#include "pumping_mode.h"
#include "pumping_parking.h"
#include "pumping_path.h"
#include "pumping_wind_estimate.h"

/* Its state stands in pumping.h, so that the caller can own it. */

/* Judges whether the kite can park, and fills in what the guards need to know of that. */
void pumping_orders_assess(pumping_orders *orders, int order, pumping_mode mode, const pumping_estimator *estimator,
    const pumping_path *path, pumping_situation *now);

/* Sets the aim and the filter's model for the mode that follows `last`. */
void pumping_orders_enter(
    pumping_orders *orders, pumping_mode last, pumping_mode mode, pumping_estimator *estimator, const pumping_path *path);

/* The heading to hold aloft, `aside` rad of azimuth from the figure's centre. */
static inline pumping_real pumping_orders_heading(const pumping_orders *orders, pumping_mode mode, pumping_real aside)
{
    return pumping_aloft_aim_heading(&orders->aim, mode, aside, orders->parking.must_sway);
}

#endif
