/* Judging the ground station: its two readings, its two drives, and whether the kite is up. */
#ifndef KG_STATION_MONITOR_H
#define KG_STATION_MONITOR_H

#include "kg_force_model.h"
#include "kg_force_monitor.h"
#include "kg_mode.h"
#include "kg_model.h"
#include "kg_reel_monitor.h"
#include "kg_station_faults.h"
#include "kg_stuck_sensor.h"
#include "kg_winch.h"

/* ---- State ---- */

typedef struct {
    kg_reel_monitor reel;
    kg_force_monitor load_cell;
    kg_force_model force_model;
    bool is_steady_too_long; /* The force has stood still on the figure. */
    bool is_on_ground;
} kg_station_monitor;

/* ---- Calls ---- */

/* What the rest of the controller knows in this sample. */
typedef struct {
    kg_mode mode;
    bool has_force; /* The conditions hold a recent one. */
    bool is_force_lost; /* It has been missing for too long, or is stuck. */
    bool is_moving; /* The line angles show the kite in motion. */
    int force_run, force_hold; /* samples for which it has repeated, and usually does */
    int line_age; /* samples since a line length was accepted */
    kg_real elevation; /* rad */
    kg_real airspeed; /* over the reference airspeed */
} kg_station_sample;

/*
 * Returns the faults, and gives the winch the force to go by: the measured one, or failing that the
 * model's. `least_force` is the one that the winch holds in this mode, in N.
 */
kg_flags kg_station_monitor_step(kg_station_monitor *monitor, kg_winch *winch,
    const kg_station *station, const kg_conditions *conditions, const kg_station_sample *now,
    kg_real least_force);

#endif
