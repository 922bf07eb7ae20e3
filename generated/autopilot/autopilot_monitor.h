/* Whether the kite follows its steering, and how near the ground it will come. */
#ifndef AUTOPILOT_MONITOR_H
#define AUTOPILOT_MONITOR_H

#include "autopilot_math.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

typedef struct {
    autopilot_real theta, aside, heading; /* rad; `aside` is phi from the figure's centre */
    autopilot_real climb_rate, side_rate; /* rad/s */
    autopilot_real steered_rate; /* rad/s of turn that the steering should give now */
    autopilot_real unsteered_rate; /* rad/s of turn that the model has without steering */
    autopilot_real most_stray; /* the turn rate's largest error, over the path's fastest turn */
    autopilot_real reaction_time; /* s until the kite can be turning up */
    autopilot_real fastest_turn; /* rad/s */
    autopilot_real path_lowest, path_turn_rate, path_period; /* rad, rad/s at its fastest, and s */
    bool is_saturated;
    bool is_seen_well; /* no sensor is in doubt */
} autopilot_flight;

/* For a step without a heading. */
void autopilot_monitor_pause(autopilot_monitor *monitor);

/* Returns this step's alarms. They stay in monitor->alarms until the kite has climbed away. */
autopilot_flags autopilot_monitor_watch(autopilot_monitor *monitor, const autopilot_flight *now);

/* A kite that is high already, or far to the side and not about to crash, is left to guidance. */
static inline bool autopilot_monitor_must_climb(const autopilot_monitor *monitor)
{
    const autopilot_flags pressing = monitor->is_wide ? AUTOPILOT_GROUND_AHEAD : AUTOPILOT_FAULTS;
    return (monitor->alarms & pressing) != 0 && !monitor->is_high;
}

/* The heading to climb at. It leans inward, since a kite at the wind's edge cannot be steered. */
autopilot_real autopilot_climb_heading(autopilot_real aside);

/*
 * Straight up, by the safer way round: the shorter one from where the turn would end.
 * `turn_change` is how fast the actuator can change the turn rate, in rad/s^2.
 */
autopilot_real autopilot_way_up(autopilot_real heading, autopilot_real turn_rate, autopilot_real turn_change);

#endif
