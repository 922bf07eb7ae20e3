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
        now.alpha_W *= ratio;
        now.gain *= pow(ratio, kite->gain_exponent);
    }
    if (kite->reference_length > 0) {
        const double ratio = world->line_length / kite->reference_length;
        now.alpha_L /= ratio;
        now.alpha_G /= ratio;
        now.alpha_W /= ratio;
        now.delay *= pow(ratio, kite->delay_exponent);
    }
    return now;
}

/* rad/s */
static double steady_rate(
    const kg_sim_kinematic *kite, const kg_sim_truth *at, double aside, double steering)
{
    const double lift = kite->alpha_L / (1 + kite->steering_drag * steering * steering);
    return lift * cos(at->theta) * cos(aside) - kite->alpha_G * cos(at->nose);
}

static double gain_at(const kg_sim_kinematic *kite, double speed)
{
    if (kite->reference_speed > 0) {
        const double growth = pow(fabs(speed) / kite->reference_speed, kite->speed_exponent);
        return kite->gain * fmax(kite->gain_slope * growth + (1 - kite->gain_slope), 0);
    }
    return kite->gain;
}

/* The course and the speed are the nose's, unless the wind also carries the kite. */
static void observe(kg_sim_plant *plant, const kg_sim_kinematic *kite, const kg_sim_world *world)
{
    kg_sim_truth *truth = &plant->truth;
    truth->heading = truth->nose;
    truth->speed = plant->kite.kinematic.airspeed;
    if (kite->alpha_W > 0) {
        const double wind = kite->alpha_W * world->line_length,
                     aside = truth->phi - world->downwind;
        const double up = truth->speed * cos(truth->nose) - wind * sin(truth->theta) * cos(aside);
        const double side = truth->speed * sin(truth->nose) - wind * sin(aside);
        truth->heading = atan2(side, up);
        truth->speed = hypot(side, up);
    }
    truth->delay = kite->delay;
    truth->reel_speed = world->reel_speed;
    truth->airspeed = fabs(plant->kite.kinematic.airspeed);
    truth->wind = hypot(world->wind_x, world->wind_y);
}

void kg_sim_kinematic_start(kg_sim_plant *plant, const kg_sim_world *world)
{
    const kg_sim_kinematic kite = scaled_to(&plant->kite.kinematic, world);
    kg_sim_truth *truth = &plant->truth;
    truth->nose = truth->heading;
    const double steady = steady_rate(&kite, truth, truth->phi - world->downwind, 0);
    plant->kite.kinematic.airspeed =
        isnan(truth->speed) ? steady * world->line_length : truth->speed;
    truth->tension = NAN;
    observe(plant, &kite, world);
}

void kg_sim_kinematic_fly(kg_sim_plant *plant, const kg_sim_world *world, double duration)
{
    const kg_sim_kinematic kite = scaled_to(&plant->kite.kinematic, world);
    kg_sim_truth *truth = &plant->truth;
    const int steps = steps_in(duration, LONGEST_STEP);
    const double step = duration / steps, share = lag_share(kite.speed_lag, step);
    const double steering = plant->controls.steering;
    double rate = kite.airspeed / world->line_length;
    for (int i = 0; i < steps; i++) {
        const double sideways = sin(truth->nose), blown = step * kite.alpha_W;
        const double aside = truth->phi - world->downwind;
        rate += share * (steady_rate(&kite, truth, aside, steering) - rate);
        truth->phi += (step * rate * sideways - blown * sin(aside)) / cos(truth->theta);
        truth->theta += step * rate * cos(truth->nose) -
            blown * sin(truth->theta) * cos(truth->phi - world->downwind);
        const double felt = kite.gain_feels_climb ? rate : rate + kite.alpha_G * cos(truth->nose);
        truth->nose += step * gain_at(&kite, felt * world->line_length) * steering;
        truth->nose += step * kite.sag * sideways;
        if (truth->theta > PI / 2) { /* Over the zenith, and down the other side. */
            truth->theta = PI - truth->theta;
            truth->phi += PI;
            truth->nose += PI;
        }
    }
    truth->phi = remainder(truth->phi, 2 * PI);
    truth->nose = remainder(truth->nose, 2 * PI);
    plant->kite.kinematic.airspeed = rate * world->line_length;
    observe(plant, &kite, world);
}
