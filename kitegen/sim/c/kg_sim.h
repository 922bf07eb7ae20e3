/*
 * The simulator's plants. They are no part of a build, and know nothing of a controller.
 *
 * Units are SI and rad. x points downwind, y toward +phi and z up, from the ground station.
 */
#ifndef KG_SIM_H
#define KG_SIM_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    double x, y, z;
} kg_sim_vector;

/* The bits of `stuck` and `garbage` below. */
enum { KG_SIM_THETA = 1, KG_SIM_PHI = 2, KG_SIM_LINE_LENGTH = 4, KG_SIM_HEADING = 8 };

/* The conditions during one sample. None of them depends on the kite. */
typedef struct {
    double wind_x, wind_y, wind_z; /* at the reference height */
    double downwind; /* the wind's azimuth, as the pilot and the kinematic plant take it */
    double line_length, reel_speed; /* as asked of the winch */
    double base_pitch, base_roll; /* the tilt of the ground station, and of its angle sensors */
    double drum_loss; /* the share of its command that a faulty drum does not follow */
    double drum_runaway; /* the speed that a faulty drum adds to the rest of its command */
    double theta_error, phi_error, line_length_error, heading_error; /* of the sensors */
    double theta_noise, phi_noise; /* the angle sensors' errors without their faults */
    uint32_t stuck; /* sensors that repeat their last reading */
    uint32_t garbage; /* sensors that read their error alone; for the line, error times length */
    uint32_t angles_age; /* samples since the angles were last read */
    uint32_t steering_jammed, depower_jammed; /* whether that drive stands still */
} kg_sim_world;

/* A roughness above zero makes the wind's profile logarithmic. */
typedef struct {
    double density, reference_height, shear, roughness;
} kg_sim_air;

typedef enum {
    KG_SIM_FLYING,
    KG_SIM_GROUNDED,
    KG_SIM_SLACK,
    KG_SIM_STALLED,
    KG_SIM_WOUND, /* the drum has reeled the whole line in */
    KG_SIM_OVERHEAD, /* a spec's own equations have reached the zenith, where they are singular */
    KG_SIM_UNDEFINED, /* a spec's own equations gave a value that is not finite */
    KG_SIM_DIVERGED /* the integration failed, which says nothing of the kite */
} kg_sim_fate;

/* The truth about a kite. */
typedef struct {
    double theta, phi;
    double heading, nose; /* the course, and the direction that the kite points in */
    double speed; /* across the line */
    double distance; /* from the ground station; NaN where the world's line length is the truth */
    double paid_out; /* the line off the drum, unstretched; NaN where the distance stands for it */
    kg_sim_vector line_direction; /* at the ground, of any length; zero if the line is straight */
    double tension; /* NaN for a plant without forces */
    double delay; /* from the actuator to the kite */
    double reel_speed, depower;
    double airspeed, wind; /* the air's speed past the kite, and over the ground at its height */
    kg_sim_fate fate;
} kg_sim_truth;

/* What reaches the kite during one sample. */
typedef struct {
    double steering;
    double reel_speed, depower; /* set points; not every plant can be depowered */
} kg_sim_controls;

/* Each plant has its figures, which sim/kites.py explains, and then its state. */
typedef struct {
    double area, mass, enclosed_air, lift_coefficient, drag_coefficient, roll_per_steering;
    double line_diameter, line_density, line_drag_coefficient, lines;
    double fixed_delay, sag_delay, sag_length, sag_tension, sag_time;
    double depowered_lift, depowered_drag, depower_rate, reel_acceleration;
    kg_sim_air air;

    double settled_tension; /* the tension after the lag sag_time */
    kg_sim_vector position, velocity;
    double reel_speed, depower;
} kg_sim_point_mass;

/* A reference of zero turns the scaling with that quantity off. */
typedef struct {
    double alpha_L, alpha_G, gain, delay, speed_lag, sag;
    double reference_wind, reference_length, reference_speed;
    double gain_exponent, delay_exponent, speed_exponent;
    double gain_slope, alpha_W, steering_drag;
    bool gain_feels_climb;

    double airspeed; /* along the nose */
} kg_sim_kinematic;

typedef struct {
    double area, glide_ratio, glide_loss, turn_gain;
    kg_sim_air air;

    kg_sim_vector out, nose; /* unit vectors */
    double length;
} kg_sim_towing;

typedef struct {
    double area, mass, control_unit_mass;
    double lift_polynomial[3], drag_polynomial[3], drag_per_steering, roll_per_steering;
    double pitch, depower_pitch, depower_rate, reel_acceleration;
    double line_diameter, line_density, line_drag_coefficient;
    kg_sim_air air;

    kg_sim_vector position, velocity;
    kg_sim_vector balance; /* the tension, and the accelerations sideways and upward */
    double reel_speed, depower;
} kg_sim_v3;

enum { KG_SIM_PARTICLES = 11, KG_SIM_LINKS = 15 };

typedef struct {
    double area, side_share, mass, control_unit_mass, width, height, bridle_height;
    double pitch, depower_pitch, side_pitch, twist_per_steering, depower_rate, reel_acceleration;
    double line_diameter, line_density, line_drag_coefficient, line_stiffness, line_damping;
    double bridle_stiffness;
    kg_sim_air air;
    const double (*polar)[2]; /* lift and drag, at even steps of the angle from -pi to pi */
    int polar_points;

    kg_sim_vector position[KG_SIM_PARTICLES], velocity[KG_SIM_PARTICLES];
    double rest_length[KG_SIM_LINKS];
    double length, reel_speed, depower;
} kg_sim_four_point;

typedef struct {
    double area, mass, forward_polynomial[3], normal_polynomial[3], least_airspeed;
    double pitch, depower_pitch, depower_rate, depower_lag, reel_acceleration;
    double line_diameter, line_density, line_drag_coefficient, line_stiffness, line_damping_time;
    double start_pull;
    kg_sim_air air;

    kg_sim_vector position, velocity;
    double paid_out, reel_speed, depower;
} kg_sim_ap2;

typedef struct {
    double area, mass, span, lift_coefficient, glide_ratio, anchor_spacing, reel_acceleration;
    kg_sim_air air;

    kg_sim_vector position, velocity;
    double length, reel_speed;
} kg_sim_short_line;

typedef struct {
    double area, mass, enclosed_air, lift_coefficient, drag_coefficient, side_coefficient;
    double turn_gain, weathercock, backlash, sag_lag, sag_length, sag_tension, reel_acceleration;
    double line_width, line_density, line_drag_coefficient, line_stiffness, line_damping_time;
    double start_pull;
    kg_sim_air air;

    kg_sim_vector position, velocity, nose;
    kg_sim_vector sag, sag_rate; /* of the lines' middle, from the straight line */
    double past_backlash, steering; /* the steering before its lag, and as the kite feels it */
    double paid_out, reel_speed;
} kg_sim_two_line;

/* A spec's own equations. sim/equations.py gives the order of `values`, which begin with the
 * motion. The caller keeps the rest of them up to date. */
typedef struct {
    double delay, longest_step; /* s */
    double *values;
    const bool *is_prescribed; /* for each number of the motion, whether the caller sets it too */
} kg_sim_spec;

/* In the order of the union below. An external plant is flown by the caller. */
typedef enum {
    KG_SIM_POINT_MASS,
    KG_SIM_KINEMATIC,
    KG_SIM_TOWING,
    KG_SIM_V3,
    KG_SIM_FOUR_POINT,
    KG_SIM_AP2,
    KG_SIM_SHORT_LINE,
    KG_SIM_TWO_LINE,
    KG_SIM_SPEC,
    KG_SIM_EXTERNAL
} kg_sim_model;

typedef struct {
    kg_sim_model model;
    union {
        kg_sim_point_mass point_mass;
        kg_sim_kinematic kinematic;
        kg_sim_towing towing;
        kg_sim_v3 v3;
        kg_sim_four_point four_point;
        kg_sim_ap2 ap2;
        kg_sim_short_line short_line;
        kg_sim_two_line two_line;
        kg_sim_spec spec;
    } kite;
    kg_sim_controls controls;
    kg_sim_truth truth;
} kg_sim_plant;

/* Places the kite where plant->truth says. A speed of NaN stands for the steady one. */
void kg_sim_plant_start(kg_sim_plant *plant, const kg_sim_world *world);

/* Flies for one sample under plant->controls, and updates plant->truth. */
void kg_sim_plant_fly(kg_sim_plant *plant, const kg_sim_world *world, double duration);

/* Sets the angles, the headings and the speed from vectors of any length. */
void kg_sim_observe(
    kg_sim_truth *truth, kg_sim_vector position, kg_sim_vector velocity, kg_sim_vector nose);

/* Puts any kite's angles, nose and line length among the values of the spec's equations. */
void kg_sim_spec_place(double values[], const kg_sim_truth *truth, double line_length);

/* Each of the spec's measurements, by its expression. */
void kg_sim_spec_measure(const double values[], double measured[]);

#endif
