/* Judging the ground station: its two readings, its two drives, and whether the kite is up. */
#ifndef PUMPING_STATION_MONITOR_H
#define PUMPING_STATION_MONITOR_H

#include "pumping_force_model.h"
#include "pumping_force_monitor.h"
#include "pumping_mode.h"
#include "pumping_model.h"
#include "pumping_reel_monitor.h"
#include "pumping_station_faults.h"
#include "pumping_stuck_sensor.h"
#include "pumping_winch.h"

/* Its state stands in pumping.h, so that the caller can own it. */

/* What the rest of the controller knows in this sample. */
typedef struct {
    pumping_mode mode;
    bool has_force; /* The conditions hold a recent one. */
    bool is_force_lost; /* It has been missing for too long, or is stuck. */
    bool is_moving; /* The line angles show the kite in motion. */
    int force_run, force_hold; /* samples for which it has repeated, and usually does */
    int line_age; /* samples since a line length was accepted */
    pumping_real elevation; /* rad */
    pumping_real airspeed; /* over the reference airspeed */
} pumping_station_sample;

/*
 * Returns the faults, and gives the winch the force to go by: the measured one, or failing that the
 * model's. `least_force` is the one that the winch holds in this mode, in N.
 */
pumping_flags pumping_station_monitor_step(pumping_station_monitor *monitor, pumping_winch *winch,
    const pumping_station *station, const pumping_conditions *conditions, const pumping_station_sample *now,
    pumping_real least_force);

#endif
