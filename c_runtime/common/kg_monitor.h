/* Whether the kite follows its steering, and how near the ground it will come. */
#ifndef KG_MONITOR_H
#define KG_MONITOR_H

#include "kg_math.h"

/* ---- State ---- */

typedef struct {
    kg_real heading; /* rad, at the last step */
    kg_real steered, turned; /* rad/s, smoothed */
    kg_real steered_steered, steered_turned, turned_turned; /* the means of their products */
    kg_real winding; /* rad turned from the figure's mean heading */
    kg_real saturated, clear; /* s of saturation, and s without an alarm */
    kg_real watched; /* s since the monitor began, up to a cap */
    kg_flags alarms; /* all since the recovery began; none outside one */
    bool is_watching;
    bool is_high, is_wide; /* Either way, a climb would take the kite out of the wind. */
} kg_monitor;

/* ---- Calls ---- */

typedef struct {
    kg_real theta, aside, heading; /* rad; `aside` is phi from the figure's centre */
    kg_real climb_rate, side_rate; /* rad/s */
    kg_real steered_rate; /* rad/s of turn that the steering should give now */
    kg_real unsteered_rate; /* rad/s of turn that the model has without steering */
    kg_real most_stray; /* the turn rate's largest error, over the path's fastest turn */
    kg_real reaction_time; /* s until the kite can be turning up */
    kg_real fastest_turn; /* rad/s */
    kg_real path_lowest, path_turn_rate, path_period; /* rad, rad/s at its fastest, and s */
    bool is_saturated;
    bool is_seen_well; /* no sensor is in doubt */
} kg_flight;

/* For a step without a heading. */
void kg_monitor_pause(kg_monitor *monitor);

/* Returns this step's alarms. They stay in monitor->alarms until the kite has climbed away. */
kg_flags kg_monitor_watch(kg_monitor *monitor, const kg_flight *now);

/* A kite that is high already, or far to the side and not about to crash, is left to guidance. */
static inline bool kg_monitor_must_climb(const kg_monitor *monitor)
{
    const kg_flags pressing = monitor->is_wide ? KG_GROUND_AHEAD : KG_FAULTS;
    return (monitor->alarms & pressing) != 0 && !monitor->is_high;
}

/* The heading to climb at. It leans inward, since a kite at the wind's edge cannot be steered. */
kg_real kg_climb_heading(kg_real aside);

/*
 * Straight up, by the safer way round: the shorter one from where the turn would end.
 * `turn_change` is how fast the actuator can change the turn rate, in rad/s^2.
 */
kg_real kg_way_up(kg_real heading, kg_real turn_rate, kg_real turn_change);

#endif
