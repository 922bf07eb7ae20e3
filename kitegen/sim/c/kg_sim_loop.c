#include "kg_sim_loop.h"

#include <math.h>

static double distance(const double point[2], const kg_sim_truth *kite)
{
    const double up = kite->theta - point[0], side = kite->phi - point[1];
    return sqrt(up * up + side * side);
}

/* From the kite to the segment between two points. */
static double clearance(const double from[2], const double to[2], const kg_sim_truth *kite)
{
    const double up = to[0] - from[0], side = to[1] - from[1];
    const double along = (kite->theta - from[0]) * up + (kite->phi - from[1]) * side;
    const double share = along > 0 ? fmin(along / (up * up + side * side), 1) : 0;
    const double foot[2] = {from[0] + share * up, from[1] + share * side};
    return distance(foot, kite);
}

/* From the kite to the whole path. After a far point, the next few cannot be near either. */
static double deviation(kg_sim_track *track, const kg_sim_truth *kite)
{
    const int length = track->length;
    double least = distance(track->point[track->nearest], kite);
    for (int index = 0; index < length; index++) {
        const double here = distance(track->point[index], kite);
        if (here < least) {
            least = here;
            track->nearest = index;
        } else {
            index += (int)fmin((here - least) / track->longest_segment, length);
        }
    }
    const double *nearest = track->point[track->nearest];
    return fmin(clearance(nearest, track->point[(track->nearest + 1) % length], kite),
        clearance(nearest, track->point[(track->nearest + length - 1) % length], kite));
}

static double quantised(double angle, double resolution)
{
    return resolution > 0 ? resolution * rint(angle / resolution) : angle;
}

static kg_input sense(const kg_sim_flight *flight, const kg_sim_world *world)
{
    const kg_sim_truth *truth = &flight->plant.truth;
    kg_input input = {0};
    input.theta = (kg_real)quantised(truth->theta + world->theta_error, flight->resolution);
    input.phi = (kg_real)quantised(truth->phi + world->phi_error, flight->resolution);
    input.line_length = (kg_real)(world->line_length + world->line_length_error);
    if (flight->senses_heading) {
        input.has_heading = true;
        input.heading = (kg_real)(truth->heading + world->heading_error);
    }
    if (flight->senses_steering && flight->flown > 0) {
        input.has_applied_steering = true;
        input.applied_steering = (kg_real)flight->samples[flight->flown - 1].actuator;
    }
    return input;
}

/* The actuator's position of one delay ago. It was centred before the flight. */
static double delayed(const kg_sim_flight *flight)
{
    const double then = flight->flown - flight->plant.truth.delay / flight->sample_time;
    if (!(then > -1)) {
        return 0;
    }
    const int later = (int)ceil(then);
    const double before = later > 0 ? flight->samples[later - 1].actuator : 0;
    const double after = flight->samples[later].actuator;
    return after + (later - then) * (before - after);
}

void kg_sim_run(kg_sim_flight *flight, kg_controller *controller, int end)
{
    kg_sim_plant *plant = &flight->plant;
    const kg_sim_truth *truth = &plant->truth;
    flight->path_changed = false;
    while (flight->flown < end && !flight->path_changed && !flight->crashed) {
        const kg_sim_world *world = &flight->world[flight->flown];
        const kg_input input = sense(flight, world);
        kg_output output;
        kg_step(controller, &input, &output);

        flight->parameters[flight->flown] = kg_get_parameters(controller);
        flight->samples[flight->flown] = (kg_sim_sample){
            .theta = truth->theta,
            .phi = truth->phi,
            .heading = truth->heading,
            .speed = truth->speed,
            .tension = truth->tension,
            .delay = truth->delay,
            .actuator = kg_sim_actuate(&plant->actuator, output.steering, flight->sample_time),
            .path_distance = deviation(&flight->track, truth),
            .measured_theta = input.theta,
            .measured_phi = input.phi,
            .measured_line_length = input.line_length,
            .steering = output.steering,
            .heading_command = output.heading_command,
            .rate_limit = output.rate_limit,
            .heading_estimate = output.heading,
            .predicted_theta = output.predicted_theta,
            .predicted_phi = output.predicted_phi,
            .speed_ratio = output.speed_ratio,
            .path_index = output.path_index,
            .iterations = output.iterations,
            .status = output.status,
            .ok = output.ok,
        };
        kg_sim_plant_fly(plant, world, delayed(flight), flight->sample_time);

        flight->flown++;
        flight->path_changed = output.path_changed;
        flight->crashed = !(truth->theta > 0);
    }
}
