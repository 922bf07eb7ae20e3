/* A point mass with lift and drag, on a straight line that can pull but not push. */
#include "kg_sim_math.h"
#include "kg_sim_models.h"

static const double LONGEST_STEP = 0.002; /* s, of the integration */
static const double TINY = 1e-9; /* keeps a division by a speed or length finite */
static const double MOST_CHANGE = 0.2; /* of the airflow, in one step of the integration */
static const double MOST_REFINEMENT = 200; /* substeps of one step, for a light kite in a gale */
static const double SLACK_SHARE = 0.01; /* of sag_tension: below this the delay is constant */

/* As unit, but zero stays zero: this kite may hang still in no wind. */
static vector direction(vector a)
{
    return scaled(1 / (norm(a) + TINY), a);
}

static vector wind_at_kite(const kg_sim_point_mass *kite, const kg_sim_world *world)
{
    return scaled(wind_profile(&kite->air, fmax(kite->position.z, TINY)), reference_wind(world));
}

static double lift_coefficient(const kg_sim_point_mass *kite)
{
    return kite->lift_coefficient * (1 + kite->depower * (kite->depowered_lift - 1));
}

/* The kite's drag coefficient, with the quarter of the lines' drag that acts at their top. */
static double drag_coefficient(const kg_sim_point_mass *kite, double length)
{
    const double line_area = kite->lines * kite->line_diameter * length;
    const double own = kite->drag_coefficient * (1 + kite->depower * (kite->depowered_drag - 1));
    return own + kite->line_drag_coefficient * line_area / 4 / kite->area;
}

/* Lift is square to the airflow. With no roll, it lies in the plane of the airflow and the line. */
static vector air_force(
    const kg_sim_point_mass *kite, vector airflow, double length, double cos_roll, double sin_roll)
{
    const vector along = direction(airflow);
    const vector span = direction(cross(kite->position, along));
    const vector lift = plus(scaled(cos_roll, cross(along, span)), sin_roll, span);
    const vector coefficients =
        plus(scaled(lift_coefficient(kite), lift), drag_coefficient(kite, length), along);
    return scaled(kite->air.density / 2 * kite->area * dot(airflow, airflow), coefficients);
}

static double steering_delay(const kg_sim_point_mass *kite, double length)
{
    const double tautness = fmax(kite->settled_tension / kite->sag_tension, SLACK_SHARE);
    return kite->fixed_delay + kite->sag_delay * length / kite->sag_length / sqrt(tautness);
}

void kg_sim_point_mass_start(kg_sim_plant *plant, const kg_sim_world *world)
{
    kg_sim_point_mass *kite = &plant->kite.point_mass;
    kg_sim_truth *truth = &plant->truth;
    const frame axes = frame_at(truth->theta, truth->phi);
    const double length = world->line_length;
    kite->position = scaled(length, axes.out);
    const vector wind = wind_at_kite(kite, world);
    const vector course = toward(axes, truth->heading);
    if (isnan(truth->speed)) {
        const double glide_ratio = kite->lift_coefficient / drag_coefficient(kite, length);
        const double inflow = dot(wind, axes.out) - world->reel_speed;
        truth->speed = fmax(glide_ratio * inflow + dot(wind, course), 0);
    }
    kite->velocity = plus(scaled(truth->speed, course), world->reel_speed, axes.out);
    const vector force = air_force(kite, plus(wind, -1, kite->velocity), length, 1, 0);
    truth->tension = kite->settled_tension = fmax(dot(force, axes.out), 0);
    truth->delay = steering_delay(kite, length);
    truth->reel_speed = kite->reel_speed = world->reel_speed;
    note_air(truth, wind, kite->velocity);
}

/* Keeps the kite within the line's reach, and returns the outward speed that this took. */
static double restrain(kg_sim_point_mass *kite, double length, double step)
{
    const vector free_flight = plus(kite->position, step, kite->velocity);
    const double excess = fmax(norm(free_flight) - length, 0);
    kite->velocity = plus(kite->velocity, -excess / step, direction(free_flight));
    return excess / step;
}

void kg_sim_point_mass_fly(kg_sim_plant *plant, const kg_sim_world *world, double duration)
{
    kg_sim_point_mass *kite = &plant->kite.point_mass;
    kg_sim_truth *truth = &plant->truth;
    const kg_sim_controls *given = &plant->controls;
    int steps = steps_in(duration, LONGEST_STEP);
    kite->reel_speed +=
        limited(given->reel_speed - kite->reel_speed, kite->reel_acceleration * duration);
    kite->depower += limited(given->depower - kite->depower, kite->depower_rate * duration);

    /* A rod that swings about its end puts half its weight and a third of its inertia there. */
    const double line_mass = kite->lines * kite->line_density * world->line_length;
    const double weight = GRAVITY * (kite->mass + line_mass / 2);
    const double inertia = kite->mass + kite->enclosed_air + line_mass / 3;
    const double roll = kite->roll_per_steering * given->steering;
    const double cos_roll = cos(roll), sin_roll = sin(roll);
    const vector wind = wind_at_kite(kite, world);

    const vector first_airflow = plus(wind, -1, kite->velocity);
    const double push = norm(air_force(kite, first_airflow, world->line_length, 1, 0));
    const double needed = duration * push / inertia / (norm(first_airflow) + TINY) / MOST_CHANGE;
    if (!(needed <= MOST_REFINEMENT * steps)) {
        truth->fate = KG_SIM_DIVERGED;
        return;
    }
    steps = (int)fmax(steps, ceil(needed));
    const double step = duration / steps;

    double length = world->line_length, impulse = 0;
    for (int i = 0; i < steps; i++) {
        const vector airflow = plus(wind, -1, kite->velocity);
        vector force = air_force(kite, airflow, length, cos_roll, sin_roll);
        force.z -= weight;
        kite->velocity = plus(kite->velocity, step / inertia, force);
        length += step * kite->reel_speed;
        impulse += inertia * restrain(kite, length, step);
        kite->position = plus(kite->position, step, kite->velocity);
    }

    locate(truth, kite->position, kite->velocity);
    truth->nose = truth->heading;
    truth->tension = impulse / duration;
    truth->reel_speed = kite->reel_speed;
    truth->depower = kite->depower;
    note_air(truth, wind, kite->velocity);
    kite->settled_tension -=
        expm1(-duration / kite->sag_time) * (truth->tension - kite->settled_tension);
    truth->delay = steering_delay(kite, length);
}
