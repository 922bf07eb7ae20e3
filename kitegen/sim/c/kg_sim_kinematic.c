/* The paper's control model as a plant, with lags and scaling to make it differ. */
#include "kg_sim_math.h"
#include "kg_sim_models.h"

static const double LONGEST_STEP = 0.002; /* s, of the integration */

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

static double gain_at(const kg_sim_kinematic *kite, double speed)
{
    if (kite->reference_speed > 0) {
        return kite->gain * pow(fabs(speed) / kite->reference_speed, kite->speed_exponent);
    }
    return kite->gain;
}

void kg_sim_kinematic_start(kg_sim_plant *plant, const kg_sim_world *world)
{
    const kg_sim_kinematic kite = scaled_to(&plant->kite.kinematic, world);
    kg_sim_truth *truth = &plant->truth;
    if (isnan(truth->speed)) {
        truth->speed = steady_rate(&kite, truth) * world->line_length;
    }
    truth->tension = NAN;
    truth->delay = kite.delay;
}

void kg_sim_kinematic_fly(kg_sim_plant *plant, const kg_sim_world *world, double duration)
{
    const kg_sim_kinematic kite = scaled_to(&plant->kite.kinematic, world);
    kg_sim_truth *truth = &plant->truth;
    const int steps = steps_in(duration, LONGEST_STEP);
    const double step = duration / steps, share = lag_share(kite.speed_lag, step);
    double rate = truth->speed / world->line_length;
    for (int i = 0; i < steps; i++) {
        const double sideways = sin(truth->heading);
        rate += share * (steady_rate(&kite, truth) - rate);
        truth->phi += step * rate * sideways / cos(truth->theta);
        truth->theta += step * rate * cos(truth->heading);
        truth->heading +=
            step * gain_at(&kite, rate * world->line_length) * plant->controls.steering;
        truth->heading += step * kite.sag * sideways;
        if (truth->theta > PI / 2) { /* Over the zenith, and down the other side. */
            truth->theta = PI - truth->theta;
            truth->phi += PI;
            truth->heading += PI;
        }
    }
    truth->phi = remainder(truth->phi, 2 * PI);
    truth->nose = truth->heading = remainder(truth->heading, 2 * PI);
    truth->speed = rate * world->line_length;
    truth->delay = kite.delay;
}
