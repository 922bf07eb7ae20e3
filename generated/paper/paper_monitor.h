/* Whether the kite follows its steering, and how near the ground it will come. */
#ifndef PAPER_MONITOR_H
#define PAPER_MONITOR_H

#include "paper_math.h"

/* Its state stands in paper.h, so that the caller can own it. */

typedef struct {
    paper_real theta, aside, heading; /* rad; `aside` is phi from the figure's centre */
    paper_real climb_rate, side_rate; /* rad/s */
    paper_real steered_rate; /* rad/s of turn that the steering should give now */
    paper_real unsteered_rate; /* rad/s of turn that the model has without steering */
    paper_real most_stray; /* the turn rate's largest error, over the path's fastest turn */
    paper_real reaction_time; /* s until the kite can be turning up */
    paper_real fastest_turn; /* rad/s */
    paper_real path_lowest, path_turn_rate, path_period; /* rad, rad/s at its fastest, and s */
    bool is_saturated;
    bool is_seen_well; /* no sensor is in doubt */
} paper_flight;

/* For a step without a heading. */
void paper_monitor_pause(paper_monitor *monitor);

/* Returns this step's alarms. They stay in monitor->alarms until the kite has climbed away. */
paper_flags paper_monitor_watch(paper_monitor *monitor, const paper_flight *now);

/* A kite that is high already, or far to the side and not about to crash, is left to guidance. */
static inline bool paper_monitor_must_climb(const paper_monitor *monitor)
{
    const paper_flags pressing = monitor->is_wide ? PAPER_GROUND_AHEAD : PAPER_FAULTS;
    return (monitor->alarms & pressing) != 0 && !monitor->is_high;
}

/* The heading to climb at. It leans inward, since a kite at the wind's edge cannot be steered. */
paper_real paper_climb_heading(paper_real aside);

/*
 * Straight up, by the safer way round: the shorter one from where the turn would end.
 * `turn_change` is how fast the actuator can change the turn rate, in rad/s^2.
 */
paper_real paper_way_up(paper_real heading, paper_real turn_rate, paper_real turn_change);

#endif
