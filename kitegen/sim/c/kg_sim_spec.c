/* The spec's own equations as a plant. */
#include <string.h>

#include "kg_sim_equations.h" /* Written for each build, by sim/equations.py. */
#include "kg_sim_math.h"
#include "kg_sim_models.h"

enum { THETA, PHI, NOSE = SPEC_MOTION - 1 };

static const double SHORTEST_LINE = 1; /* m: with less, the kite has reached the drum */

/* An expression that is not periodic in the heading counts it from the path's mean heading. */
static double centred(double heading)
{
    return SPEC_CENTRE_HEADING + remainder(heading - SPEC_CENTRE_HEADING, 2 * PI);
}

void kg_sim_spec_place(double values[], const kg_sim_truth *truth, double line_length)
{
    values[THETA] = truth->theta;
    values[PHI] = truth->phi;
    values[NOSE] = centred(truth->nose);
    values[SPEC_LINE_AT] = line_length;
}

void kg_sim_spec_measure(const double values[], double measured[])
{
    spec_measured(values, measured);
}

/* A state that the scenario prescribes keeps its value for the whole sample. */
static void rate_of(const kg_sim_spec *kite, double rate[SPEC_MOTION])
{
    spec_rate(kite->values, rate);
    for (int i = 0; i < SPEC_MOTION; i++) {
        rate[i] = kite->is_prescribed[i] ? 0 : rate[i];
    }
}

static void observe(kg_sim_plant *plant, const kg_sim_world *world)
{
    const kg_sim_spec *kite = &plant->kite.spec;
    const double *values = kite->values, length = values[SPEC_LINE_AT];
    kg_sim_truth *truth = &plant->truth;
    double rate[SPEC_MOTION];
    rate_of(kite, rate);
    const double up = rate[THETA], side = rate[PHI] * cos(values[THETA]);
    truth->theta = values[THETA];
    truth->phi = remainder(values[PHI], 2 * PI);
    truth->nose = remainder(values[NOSE], 2 * PI);
    truth->heading = atan2(side, up);
    truth->speed = length * hypot(side, up);
    truth->delay = kite->delay;
    truth->depower = plant->controls.depower;
    truth->tension = truth->airspeed = NAN;
    truth->wind = hypot(world->wind_x, world->wind_y);
#if SPEC_LINE_AT < SPEC_MOTION
    truth->distance = length;
    truth->reel_speed = rate[SPEC_LINE_AT];
#else
    truth->reel_speed = world->reel_speed;
#endif
}

void kg_sim_spec_start(kg_sim_plant *plant, const kg_sim_world *world)
{
    kg_sim_spec_place(plant->kite.spec.values, &plant->truth, world->line_length);
    observe(plant, world);
}

/* One step of the classical Runge-Kutta method. */
static void advance(const kg_sim_spec *kite, double step)
{
    static const double WEIGHT[4] = {1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6};
    static const double NEXT_AT[4] = {0.5, 0.5, 1, 0};
    double start[SPEC_MOTION], end[SPEC_MOTION], rate[SPEC_MOTION];
    memcpy(start, kite->values, sizeof start);
    memcpy(end, start, sizeof end);
    for (int stage = 0; stage < 4; stage++) {
        rate_of(kite, rate);
        for (int i = 0; i < SPEC_MOTION; i++) {
            end[i] += WEIGHT[stage] * step * rate[i];
            kite->values[i] = start[i] + NEXT_AT[stage] * step * rate[i];
        }
    }
    memcpy(kite->values, end, sizeof end);
}

void kg_sim_spec_fly(kg_sim_plant *plant, const kg_sim_world *world, double duration)
{
    const kg_sim_spec *kite = &plant->kite.spec;
    const int steps = steps_in(duration, kite->longest_step);
    for (int i = 0; i < steps; i++) {
        advance(kite, duration / steps);
    }
    kite->values[NOSE] = centred(kite->values[NOSE]);
    observe(plant, world);
    for (int i = 0; i < SPEC_MOTION; i++) {
        if (!isfinite(kite->values[i]) || !isfinite(plant->truth.speed)) {
            plant->truth.fate = KG_SIM_UNDEFINED;
        }
    }
    if (kite->values[THETA] >= PI / 2) {
        plant->truth.fate = KG_SIM_OVERHEAD;
    } else if (kite->values[SPEC_LINE_AT] < SHORTEST_LINE) {
        plant->truth.fate = KG_SIM_WOUND;
    }
}
