/*
 * Carrying out the crew's orders: what the state machine is told before a transition, and what
 * follows from the mode after it. The guards and the transitions are in kg_mode.c.
 */
#ifndef KG_ORDERS_H
#define KG_ORDERS_H

#include "kg_alarm_history.h"
#include "kg_aloft_aim.h"
#include "kg_estimator.h"
#include "kg_mode.h"
#include "kg_parking.h"
#include "kg_path.h"
#include "kg_wind_estimate.h"

/* ---- State ---- */

typedef struct {
    volatile unsigned
        order; /* KG_FIGURE or another order. kg_set_mode may write it during a step. */
    kg_alarm_history alarms;
    kg_wind_estimate wind;
    kg_parking parking;
    kg_aloft_aim aim;
} kg_orders;

/* ---- Calls ---- */

/* Judges whether the kite can park, and fills in what the guards need to know of that. */
void kg_orders_assess(kg_orders *orders, int order, kg_mode mode, const kg_estimator *estimator,
    const kg_path *path, kg_situation *now);

/* Sets the aim and the filter's model for the mode that follows `last`. */
void kg_orders_enter(
    kg_orders *orders, kg_mode last, kg_mode mode, kg_estimator *estimator, const kg_path *path);

/* The heading to hold aloft, `aside` rad of azimuth from the figure's centre. */
static inline kg_real kg_orders_heading(const kg_orders *orders, kg_mode mode, kg_real aside)
{
    return kg_aloft_aim_heading(&orders->aim, mode, aside, orders->parking.must_sway);
}

#endif
