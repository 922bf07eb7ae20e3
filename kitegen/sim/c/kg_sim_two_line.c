/*
 * A ram-air kite that is steered from the ground by two lines, of the size of that of Wood, Hesse
 * and Smith (arXiv:1703.07025). Its aerodynamics are assumed. It is a point mass with a nose, which
 * steering turns in proportion to the airspeed and sideslip turns back. The two lines are one
 * elastic string that sags in its first mode, a half sine.
 */
#include "kg_sim_math.h"
#include "kg_sim_models.h"

static const int SUBSTEPS = 4;
static const double LEAST_TENSION = 20; /* N: below this, the steering's lag grows no further */
static const double LINE_SPEED_SHARE = 0.55; /* the line's effective speed, over the kite's */
static const double KITE_LOAD_SHARE = 0.8; /* drag at the kite, over load per metre times length */

/* Passes the steering through the backlash, and then through a lag that grows as the lines sag. */
static void transmit(kg_sim_two_line *kite, double steering, double tension, double duration)
{
    kite->past_backlash = steering + limited(kite->past_backlash - steering, kite->backlash / 2);
    const double lag = kite->sag_lag * kite->paid_out / kite->sag_length *
        sqrt(kite->sag_tension / fmax(tension, LEAST_TENSION));
    kite->steering += duration / fmax(lag, duration) * (kite->past_backlash - kite->steering);
}

/* N. Sag takes up line, and so stretches it. */
static double line_tension(const kg_sim_two_line *kite)
{
    const double distance = norm(kite->position);
    const double arc = distance + PI * PI * dot(kite->sag, kite->sag) / (4 * distance);
    const double stretching = dot(kite->velocity, kite->position) / distance - kite->reel_speed;
    const double stretch = arc - kite->paid_out + kite->line_damping_time * stretching;
    return fmax(kite->line_stiffness * stretch / kite->paid_out, 0);
}

/* N/m, from the airflow across the lines. */
static vector line_drag(const kg_sim_two_line *kite, vector wind, vector out)
{
    const vector line_velocity = plus(kite->sag_rate, LINE_SPEED_SHARE, kite->velocity);
    const vector across = square_to(plus(wind, -1, line_velocity), out);
    const double per_speed_squared =
        kite->air.density / 2 * kite->line_drag_coefficient * kite->line_width;
    return scaled(per_speed_squared * norm(across), across);
}

/* N. `slip` is the share of the airflow that runs along the span. */
static vector air_force(const kg_sim_two_line *kite, vector airflow, vector span, double slip)
{
    const double airspeed = norm(airflow);
    vector sum = scaled(kite->lift_coefficient, cross(span, airflow));
    sum = plus(sum, kite->drag_coefficient, airflow);
    sum = plus(sum, kite->side_coefficient * airspeed * slip, span);
    return scaled(kite->air.density / 2 * kite->area * airspeed, sum);
}

/* kg. A rod that swings about its end puts a third of its inertia there. */
static double inertia(const kg_sim_two_line *kite)
{
    return kite->mass + kite->enclosed_air + kite->line_density * kite->paid_out / 3;
}

/* N/m^2: the load with which the tension pulls the sag straight, per metre of sag. */
static double straightening(const kg_sim_two_line *kite, double tension)
{
    return PI * PI * tension / dot(kite->position, kite->position);
}

/* Whether a step is short enough for the lines' stretch, and for their sag. */
static bool is_stable(const kg_sim_two_line *kite, double step)
{
    const double stretch = kite->line_stiffness / kite->paid_out / inertia(kite);
    const double sag = straightening(kite, line_tension(kite)) / kite->line_density;
    return spring_is_stable(stretch, kite->line_damping_time, step) &&
        spring_is_stable(sag, 0, step);
}

/* One step of the semi-implicit Euler method. Returns the tension. */
static double integrate(kg_sim_two_line *kite, vector wind, double step)
{
    const vector out = unit(kite->position);
    kite->nose = unit(square_to(kite->nose, out));
    kite->sag = square_to(kite->sag, out);
    kite->sag_rate = square_to(kite->sag_rate, out);

    const vector airflow = plus(wind, -1, kite->velocity), span = cross(out, kite->nose);
    const double slip = dot(unit(airflow), span), tension = line_tension(kite);
    vector load = line_drag(kite, wind, out);
    vector force = plus(air_force(kite, airflow, span, slip), -tension, out);
    force = plus(force, KITE_LOAD_SHARE * kite->paid_out, load);
    force.z -= GRAVITY * (kite->mass + kite->line_density * kite->paid_out / 2);

    /* An even load drives the half sine with 4 / pi of itself. */
    load.z -= GRAVITY * kite->line_density;
    const vector sag_load = plus(scaled(4 / PI, load), -straightening(kite, tension), kite->sag);
    kite->sag_rate = plus(kite->sag_rate, step / kite->line_density, sag_load);
    kite->sag = plus(kite->sag, step, kite->sag_rate);

    kite->velocity = plus(kite->velocity, step / inertia(kite), force);
    kite->position = plus(kite->position, step, kite->velocity);
    const double curvature = kite->turn_gain * kite->steering + kite->weathercock * slip;
    kite->nose = plus(kite->nose, -step * norm(airflow) * curvature, span);
    return tension;
}

static void report(const kg_sim_two_line *kite, vector wind, kg_sim_truth *truth)
{
    kg_sim_observe(truth, kite->position, kite->velocity, kite->nose);
    truth->distance = norm(kite->position);
    truth->paid_out = kite->paid_out;
    truth->line_direction = plus(kite->position, PI, kite->sag);
    truth->reel_speed = kite->reel_speed;
    note_air(truth, wind, kite->velocity);
}

void kg_sim_two_line_start(kg_sim_plant *plant, const kg_sim_world *world)
{
    kg_sim_two_line *kite = &plant->kite.two_line;
    kg_sim_truth *truth = &plant->truth;
    const frame axes = frame_at(truth->theta, truth->phi);
    kite->position = scaled(world->line_length, axes.out);
    kite->nose = toward(axes, truth->heading);
    kite->velocity = scaled(truth->speed, kite->nose);
    truth->tension = kite->start_pull * truth->speed * truth->speed;
    kite->paid_out = world->line_length / (1 + truth->tension / kite->line_stiffness);
    report(kite, wind_at(&kite->air, world, kite->position), truth);
}

void kg_sim_two_line_fly(kg_sim_plant *plant, const kg_sim_world *world, double duration)
{
    kg_sim_two_line *kite = &plant->kite.two_line;
    kg_sim_truth *truth = &plant->truth;
    const kg_sim_controls *given = &plant->controls;
    transmit(kite, given->steering, truth->tension, duration);
    kite->reel_speed +=
        limited(given->reel_speed - kite->reel_speed, kite->reel_acceleration * duration);
    kite->paid_out += duration * kite->reel_speed;

    const double step = duration / SUBSTEPS;
    const vector wind = wind_at(&kite->air, world, kite->position);
    for (int i = 0; i < SUBSTEPS; i++) {
        if (!is_stable(kite, step)) {
            truth->fate = KG_SIM_DIVERGED;
            return;
        }
        truth->tension = integrate(kite, wind, step);
    }
    report(kite, wind, truth);
}
