/* What stands between a controller and any plant: the actuator, the angle sensors' mount, and a
 * pilot who may fly in the controller's place. */
#ifndef KG_SIM_RIG_H
#define KG_SIM_RIG_H

#include <stdbool.h>

#include "kg_sim.h"

/* In the kite's unit of steering. */
typedef struct {
    double travel, rate, lag;
    bool is_sampled; /* by Euler's method at 100 Hz, for a plant with a fixed step */
    double position;
} kg_sim_actuator;

/* Follows the command for one sample, and returns the mean position. */
double kg_sim_actuate(kg_sim_actuator *actuator, double command, double duration);

/* Theta and phi at which the line leaves the ground station, in that station's tilted frame. */
void kg_sim_line_angles(const kg_sim_truth *truth, const kg_sim_world *world, double angles[2]);

/* sim/scenario.py explains the figures. */
typedef struct {
    double gain, limit, elevation, azimuth, turn_at, swing, lead;
    double course; /* unwrapped, so that the pilot turns back and never twists the lines */
    double turn_rate; /* rad/s, of the course, smoothed */
    bool is_returning; /* toward -phi */
} kg_sim_pilot;

/* The steering, from theta and phi as they are seen now and were a moment ago. */
double kg_sim_pilot_steer(
    kg_sim_pilot *pilot, const double now[2], const double before[2], double sample_time);

#endif
