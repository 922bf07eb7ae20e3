/*
 * The monitor of a winch that is planned: it judges the station by the spec's own model, and sets
 * what the plan may do with the drum and the depower.
 *
 * After a fault of the station, or on the crew's order, the drum is held. A force that is lost is
 * replaced by the model's, which the filter then keeps true by the kite's motion alone.
 */
#ifndef KG_WINCH_MONITOR_H
#define KG_WINCH_MONITOR_H

#include "kg_actuator.h"
#include "kg_estimator.h"
#include "kg_force_monitor.h"
#include "kg_measurements.h"
#include "kg_pull_check.h"
#include "kg_reel_monitor.h"
#include "kg_winch_order.h"

/* ---- State ---- */

typedef struct {
    kg_winch_order order;
    kg_force_monitor load_cell;
    kg_pull_check pull;
    kg_real force; /* N, smoothed: the load cell's, or failing that the model's */
    kg_real slow_force; /* N, smoothed more, which gives its trend */
    kg_real slow_time; /* s for which a stall has been foreseen, net of the time without */
    kg_real doubted_length; /* m at which the reading stands against the commands; else zero */
    bool is_steady_too_long;
    bool is_on_ground;
} kg_winch_monitor;

/* ---- Calls ---- */

/* What the rest of the controller knows in this sample. */
typedef struct {
    kg_flags line_faults;
    bool is_moving; /* The line angles show the kite in motion. */
    const kg_real *foreseen; /* the plan's point at kg_foreseen_stage(), or NULL without a plan */
    bool hangs; /* The kite is parked, or on its way up. */
} kg_winch_sample;

static inline int kg_foreseen_stage(void)
{
    return (int)kg_clamp(KG_FORESIGHT / KG_STAGE_TIME, 1, KG_HORIZON);
}

/* A length that stands still against the commands is kept from the filter until it moves again. */
static inline bool kg_winch_monitor_doubts_length(const kg_winch_monitor *monitor)
{
    return monitor->doubted_length > 0;
}

/* One sample, after the filter has taken all readings. Returns the station's status. */
kg_flags kg_winch_monitor_step(kg_winch_monitor *monitor, kg_estimator *estimator,
    kg_actuator *actuator, kg_measurement *load_cell, kg_reel_monitor *reel,
    const kg_winch_sample *now);

#endif
