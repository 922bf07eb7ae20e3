/* The closed loop of a plant and a build's controller, through its public header alone. */
#ifndef KG_SIM_LOOP_H
#define KG_SIM_LOOP_H

#include "kg.h"
#include "kg_sim.h"
#include "kg_sim_rig.h"

/* One sample of a flight. sim/flight.py explains the fields. */
typedef struct {
    double theta, phi, heading, nose, speed, line_length, tension, delay, path_distance;
    double actuator, kite_steering;
    double measured_theta, measured_phi, measured_line_length, measured_heading;
    double steering, heading_command, rate_limit, heading_estimate;
    double predicted_theta, predicted_phi, speed_ratio;
    int path_index, iterations;
    uint32_t status, ok;
} kg_sim_sample;

/* The controller's path, as theta and phi. */
typedef struct {
    double (*point)[2];
    int length;
    double longest_segment;
    int nearest; /* to the kite, when last looked for */
} kg_sim_track;

typedef struct {
    kg_sim_plant plant;
    kg_sim_track track;
    double sample_time;

    kg_sim_actuator actuator;
    double scale, trim, dead_time, depower;
    int latency; /* samples */

    kg_sim_pilot pilot;
    int piloted, pilot_memory; /* samples: that the pilot flies, and takes the course over */

    double resolution;
    bool senses_heading, senses_nose, senses_steering;

    /* One of each per sample. */
    const kg_sim_world *world;
    kg_sim_sample *samples;
    kg_parameters *parameters;

    int flown; /* samples */
    bool path_changed;
} kg_sim_flight;

/* Flies until sample `end`, the end of the kite's flight, or a new path, which the caller then puts
 * in `track`. */
void kg_sim_run(kg_sim_flight *flight, kg_controller *controller, int end);

#endif
