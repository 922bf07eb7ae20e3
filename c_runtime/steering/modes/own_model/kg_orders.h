/*
 * Carrying out the crew's orders, for a spec whose own model holds in every mode: what the state
 * machine is told before a transition, and what follows from the mode after it.
 */
#ifndef KG_ORDERS_H
#define KG_ORDERS_H

#include "kg_alarm_history.h"
#include "kg_estimator.h"
#include "kg_mode.h"
#include "kg_path.h"

/* ---- State ---- */

typedef struct {
    volatile unsigned order; /* kg_set_mode may write it during a step. */
    kg_alarm_history alarms;
    kg_real dive_heading; /* rad */
} kg_orders;

/* ---- Calls ---- */

/* Fills in what the guards need to know. */
void kg_orders_assess(const kg_orders *orders, int order, kg_mode mode,
    const kg_estimator *estimator, const kg_path *path, kg_situation *now);

/* Sets the aim for the mode that follows `last`. */
void kg_orders_enter(
    kg_orders *orders, kg_mode last, kg_mode mode, kg_estimator *estimator, const kg_path *path);

/* The heading to hold aloft, `aside` rad of azimuth from the path's centre. */
kg_real kg_orders_heading(const kg_orders *orders, kg_mode mode, kg_real aside);

#endif
