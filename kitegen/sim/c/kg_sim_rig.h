/* What stands between a controller and any plant: the actuator, and a pilot who may fly instead. */
#ifndef KG_SIM_RIG_H
#define KG_SIM_RIG_H

#include <stdbool.h>

/* In the kite's unit of steering. */
typedef struct {
    double travel, rate, lag;
    bool is_sampled; /* by Euler's method at 100 Hz, as the published kites' are */
    double position;
} kg_sim_actuator;

/* Follows the command for one sample, and returns the mean position. */
double kg_sim_actuate(kg_sim_actuator *actuator, double command, double duration);

/* sim/scenario.py explains the figures. */
typedef struct {
    double gain, limit, elevation, azimuth, turn_at, swing;
    double course; /* unwrapped, so that each turn undoes the last */
    bool is_returning; /* toward -phi */
} kg_sim_pilot;

/* The steering, from theta and phi as they are seen now and were a moment ago. */
double kg_sim_pilot_steer(kg_sim_pilot *pilot, const double now[2], const double before[2]);

#endif
