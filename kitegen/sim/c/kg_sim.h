/*
 * The simulator's plants. They are no part of a build, and know nothing of a controller.
 *
 * Units are SI and rad. x points downwind, y toward +phi and z up, from the ground station.
 */
#ifndef KG_SIM_H
#define KG_SIM_H

#include <stdbool.h>

typedef struct {
    double x, y, z;
} kg_sim_vector;

/* What the world does during one sample, whatever the kite does. */
typedef struct {
    double wind_x, wind_y, wind_z; /* at the reference height */
    double line_length, reel_speed;
    double theta_error, phi_error, line_length_error, heading_error; /* of the sensors */
} kg_sim_world;

/* The truth about a kite. */
typedef struct {
    double theta, phi, heading;
    double speed; /* across the line */
    double tension; /* NaN for a plant without forces */
    double delay; /* from the actuator to the kite */
} kg_sim_truth;

/* The parameters of both plants are explained in sim/scenario.py. */
typedef struct {
    double area, mass, enclosed_air, lift_coefficient, drag_coefficient, roll_per_steering;
    double line_diameter, line_density, line_drag_coefficient, lines;
    double fixed_delay, sag_delay, sag_length, sag_tension, sag_time;
    double air_density, shear, reference_height;

    kg_sim_vector position, velocity;
    double settled_tension; /* which the line's sag has had time to follow */
} kg_sim_point_mass;

/* A reference of zero turns the scaling with that quantity off. */
typedef struct {
    double alpha_L, alpha_G, gain, delay, speed_lag;
    double reference_wind, reference_length, gain_exponent, delay_exponent;
} kg_sim_kinematic;

typedef struct {
    double travel, rate, lag;
    double position;
} kg_sim_actuator;

typedef struct {
    bool has_forces; /* which of the two plants flies */
    kg_sim_point_mass point_mass;
    kg_sim_kinematic kinematic;
    kg_sim_actuator actuator;
    kg_sim_truth truth;
} kg_sim_plant;

/* Places the kite where plant->truth says. A speed of NaN stands for the steady one. */
void kg_sim_plant_start(kg_sim_plant *plant, const kg_sim_world *world);

/* Flies for one sample, with the steering that reaches the kite. */
void kg_sim_plant_fly(
    kg_sim_plant *plant, const kg_sim_world *world, double steering, double duration);

/* Follows the command for one sample, and returns the mean position. */
double kg_sim_actuate(kg_sim_actuator *actuator, double command, double duration);

void kg_sim_point_mass_start(
    kg_sim_point_mass *kite, const kg_sim_world *world, kg_sim_truth *truth);

/* Takes `steps` steps at least. If no sane number is enough, the speed becomes NaN. */
void kg_sim_point_mass_fly(kg_sim_point_mass *kite, const kg_sim_world *world, double steering,
    double duration, int steps, kg_sim_truth *truth);

#endif
