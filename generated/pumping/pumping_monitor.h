/* Whether the kite follows its steering, and how near the ground it will come. */
#ifndef PUMPING_MONITOR_H
#define PUMPING_MONITOR_H

#include "pumping_math.h"

/* Its state stands in pumping.h, so that the caller can own it. */

typedef struct {
    pumping_real theta, aside, heading; /* rad; `aside` is phi from the figure's centre */
    pumping_real climb_rate, side_rate; /* rad/s */
    pumping_real steered_rate; /* rad/s of turn that the steering should give now */
    pumping_real unsteered_rate; /* rad/s of turn that the model has without steering */
    pumping_real most_stray; /* the turn rate's largest error, over the path's fastest turn */
    pumping_real reaction_time; /* s until the kite can be turning up */
    pumping_real fastest_turn; /* rad/s */
    pumping_real path_lowest, path_turn_rate, path_period; /* rad, rad/s at its fastest, and s */
    bool is_saturated;
    bool is_seen_well; /* no sensor is in doubt */
} pumping_flight;

/* For a step without a heading. */
void pumping_monitor_pause(pumping_monitor *monitor);

/* Returns this step's alarms. They stay in monitor->alarms until the kite has climbed away. */
pumping_flags pumping_monitor_watch(pumping_monitor *monitor, const pumping_flight *now);

/* A kite that is high already, or far to the side and not about to crash, is left to guidance. */
static inline bool pumping_monitor_must_climb(const pumping_monitor *monitor)
{
    const pumping_flags pressing = monitor->is_wide ? PUMPING_GROUND_AHEAD : PUMPING_FAULTS;
    return (monitor->alarms & pressing) != 0 && !monitor->is_high;
}

/* The heading to climb at. It leans inward, since a kite at the wind's edge cannot be steered. */
pumping_real pumping_climb_heading(pumping_real aside);

/*
 * Straight up, by the safer way round: the shorter one from where the turn would end.
 * `turn_change` is how fast the actuator can change the turn rate, in rad/s^2.
 */
pumping_real pumping_way_up(pumping_real heading, pumping_real turn_rate, pumping_real turn_change);

#endif
