/* The closed loop of a plant and a build's controller, through its public header alone. */
#ifndef KG_SIM_LOOP_H
#define KG_SIM_LOOP_H

#include "kg.h"
#include "kg_sim.h"
#include "kg_sim_inputs.h"
#include "kg_sim_rig.h"

/* One sample of a flight. sim/flight.py explains the fields. */
typedef struct {
    double theta, phi, heading, nose, speed, line_length, tension, delay, path_distance;
    double actuator, kite_steering, reel_speed, depower, airspeed, wind_at_kite;
    double line_theta, line_phi, paid_out;
    double measured_theta, measured_phi, measured_line_length, measured_heading;
    double steering, heading_command, rate_limit, heading_estimate;
    double predicted_theta, predicted_phi, speed_ratio;
    double reel_command, depower_command;
    int64_t status; /* status | more_status << 32. Signed, as NumPy's default integers are. */
    int path_index, iterations, mode;
    uint32_t ok;
} kg_sim_sample;

/* How one of the spec's signals or measurements gets into the controller's input. */
typedef struct {
    int value_at, flag_at; /* bytes into kg_input */
    int truth_at; /* bytes into kg_sim_sample; negative if the signal is independent of the kite */
    int expression; /* which of the spec's measurements gives the truth; negative if none does */
    double scale;
    double wraps_from; /* rad: where the one turn begins that it reads; NaN if it does not wrap */
} kg_sim_feed;

/* The reading of one signal in one sample. */
typedef struct {
    double value; /* before the sample: what to add to the truth; after it: what was read */
    uint32_t stuck, garbage; /* as for the other sensors */
    uint32_t left_out; /* whether the sensor has nothing new, so that the step is given nothing */
} kg_sim_reading;

/* The spec's own equations along the flight: as the plant, or for measurements on another plant. */
typedef struct {
    double *values; /* in the order of sim/equations.py; NULL if the flight has no use for them */
    int steering_at, line_at; /* in `values`. The further inputs follow the steering. */
    const int *scripted_at; /* the values that the scenario changes in flight */
    int scripted_count;
    const double *script; /* per sample, each of those */
    int state_count, measurement_count;
    double *states, *measured; /* per sample, the true states and each measurement's expression */
} kg_sim_equations;

/* The controller's path, as theta and unwrapped phi. */
typedef struct {
    double (*point)[2];
    int length;
    double longest_segment;
    int nearest; /* the index of the point that was nearest to the kite in the last sample */
} kg_sim_track;

typedef struct {
    kg_sim_plant plant;
    kg_sim_track track;
    double sample_time;

    kg_sim_actuator actuator;
    double scale, trim, dead_time, depower;
    double line_length; /* as reeled; it counts if the controller or a fault moves the drum */
    bool has_drum_faults;
    bool plans_drum; /* whether one of the spec's inputs is wired to the drum */
    kg_sim_inputs inputs;
    kg_sim_equations equations;
    int latency; /* samples */

    kg_sim_pilot pilot;
    int piloted; /* samples before the pilot hands over */
    int pilot_memory; /* samples over which the pilot measures the course */

    double resolution;
    bool senses_heading, senses_nose, senses_steering;

    const kg_sim_feed *feeds;
    int feed_count;
    kg_sim_reading *readings; /* per sample, one for each feed */

    double *plans; /* theta and phi at each stage's end, and NaN while there is no plan */
    int plan_interval; /* samples between the plans that are kept */

    /* One of each per sample. */
    const kg_sim_world *world;
    kg_sim_sample *samples;
    kg_parameters *parameters;
    void *estimates; /* kg_states, in a build that has kg_get_states */

    /* If set, it makes each step, and notes the parameters, estimates and plans. False stops. */
    bool (*step_on_board)(const kg_input *input, kg_output *output);

    void *box; /* a kg_box, if the steps go through one */
    int outage_start, outage_end; /* samples in which the firmware is restarting */

    int flown; /* samples */
    bool path_changed;
    kg_input input; /* of the last step */
    kg_output output; /* of the last step */
} kg_sim_flight;

/* Flies until sample `end`, the end of the kite's flight, or a new path, which the caller then puts
 * in `track`. */
void kg_sim_run(kg_sim_flight *flight, kg_controller *controller, int end);

#endif
