/* Whether the kite is doing what it was told, and how near the ground it will come. */
#ifndef PAPER_MONITOR_H
#define PAPER_MONITOR_H

#include "paper_math.h"

/* Its state stands in paper.h, so that the caller can own it. */

#define PAPER_AT_STOP PAPER_REAL(0.99) /* of the actuator's travel or speed, which counts as all */

typedef struct {
    paper_real theta, heading; /* rad */
    paper_real climb_rate, side_rate; /* rad/s */
    paper_real steered_rate; /* rad/s of turn that the steering should give just now, */
    paper_real unsteered_rate; /* and that the model has without it */
    paper_real most_stray; /* of the path's fastest turn, by which the kite's may differ from those */
    paper_real reaction_time; /* s until the kite can be turning up */
    paper_real fastest_turn; /* rad/s */
    paper_real path_lowest, path_turn_rate, path_period; /* rad, rad/s at its fastest, and s */
    bool is_saturated;
    bool is_seen_well; /* no sensor is in doubt */
} paper_flight;

/* For a step without a heading. */
void paper_monitor_pause(paper_monitor *monitor);

/* Returns this step's alarms. They stay in monitor->alarms until the kite has climbed away. */
paper_status paper_monitor_watch(paper_monitor *monitor, const paper_flight *now);

/*
 * Straight up, by the safer way round: the shorter one from where the turn would come to an end.
 * `turn_change` is how fast the actuator can change the turn rate, in rad/s^2.
 */
paper_real paper_way_up(paper_real heading, paper_real turn_rate, paper_real turn_change);

#endif
