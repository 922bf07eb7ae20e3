/* The actuator, the kinematic plant, and the choice between that and the point mass. */
#include <math.h>

#include "kg_sim.h"

static const double LONGEST_STEP = 0.002; /* s, of the integration */
static const double PI = 3.14159265358979323846;

static int steps_in(double duration)
{
    return (int)ceil(duration / LONGEST_STEP * (1 - 1e-9));
}

/* The share of the way to its target that a first-order lag covers in one step. */
static double lag_share(double lag, double step)
{
    return lag > 0 ? -expm1(-step / lag) : 1;
}

static double limited(double value, double limit)
{
    return fmin(fmax(value, -limit), limit);
}

double kg_sim_actuate(kg_sim_actuator *actuator, double command, double duration)
{
    const int steps = steps_in(duration);
    const double step = duration / steps, share = lag_share(actuator->lag, step);
    const double target = limited(command, actuator->travel);
    double sum = 0;
    for (int i = 0; i < steps; i++) {
        actuator->position += limited(share * (target - actuator->position), actuator->rate * step);
        sum += actuator->position;
    }
    return sum / steps;
}

static kg_sim_kinematic scaled_to(const kg_sim_kinematic *kite, const kg_sim_world *world)
{
    kg_sim_kinematic now = *kite;
    if (kite->reference_wind > 0) {
        const double ratio = hypot(world->wind_x, world->wind_y) / kite->reference_wind;
        now.alpha_L *= ratio;
        now.gain *= pow(ratio, kite->gain_exponent);
    }
    if (kite->reference_length > 0) {
        const double ratio = world->line_length / kite->reference_length;
        now.alpha_L /= ratio;
        now.alpha_G /= ratio;
        now.delay *= pow(ratio, kite->delay_exponent);
    }
    return now;
}

/* rad/s */
static double steady_rate(const kg_sim_kinematic *kite, const kg_sim_truth *at)
{
    return kite->alpha_L * cos(at->theta) * cos(at->phi) - kite->alpha_G * cos(at->heading);
}

static void fly_kinematic(const kg_sim_kinematic *nominal, const kg_sim_world *world,
    double steering, double duration, int steps, kg_sim_truth *truth)
{
    const kg_sim_kinematic kite = scaled_to(nominal, world);
    const double step = duration / steps, share = lag_share(kite.speed_lag, step);
    double rate = truth->speed / world->line_length;
    for (int i = 0; i < steps; i++) {
        rate += share * (steady_rate(&kite, truth) - rate);
        truth->phi += step * rate * sin(truth->heading) / cos(truth->theta);
        truth->theta += step * rate * cos(truth->heading);
        truth->heading += step * kite.gain * steering;
        if (truth->theta > PI / 2) { /* Over the zenith, and down the other side. */
            truth->theta = PI - truth->theta;
            truth->phi += PI;
            truth->heading += PI;
        }
    }
    truth->phi = remainder(truth->phi, 2 * PI);
    truth->heading = remainder(truth->heading, 2 * PI);
    truth->speed = rate * world->line_length;
    truth->delay = kite.delay;
}

void kg_sim_plant_start(kg_sim_plant *plant, const kg_sim_world *world)
{
    kg_sim_truth *truth = &plant->truth;
    if (plant->has_forces) {
        kg_sim_point_mass_start(&plant->point_mass, world, truth);
        return;
    }
    const kg_sim_kinematic kite = scaled_to(&plant->kinematic, world);
    if (isnan(truth->speed)) {
        truth->speed = steady_rate(&kite, truth) * world->line_length;
    }
    truth->tension = NAN;
    truth->delay = kite.delay;
}

void kg_sim_plant_fly(
    kg_sim_plant *plant, const kg_sim_world *world, double steering, double duration)
{
    const int steps = steps_in(duration);
    if (plant->has_forces) {
        kg_sim_point_mass_fly(&plant->point_mass, world, steering, duration, steps, &plant->truth);
    } else {
        fly_kinematic(&plant->kinematic, world, steering, duration, steps, &plant->truth);
    }
}
