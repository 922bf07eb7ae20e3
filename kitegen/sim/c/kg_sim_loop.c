#include "kg_sim_loop.h"

#include <math.h>
#include <stddef.h>
#include <string.h>

#include "kg_sim_build.h" /* Written for each build: which of the newer calls it has. */
#if KG_SIM_HAS_BOX
#include "kg_box.h"
#else
#define kg_box_step(box, ...) kg_step(__VA_ARGS__)
#endif

static const double TURN = 6.28318530717958647692; /* rad */
static const double SHORTEST_LINE = 1; /* m: with less, the kite has reached the drum */

/* What to take off an angle to bring it within half a turn of zero. */
static double whole_turns(double angle)
{
    return TURN * rint(angle / TURN);
}

static double distance(const double point[2], const kg_sim_truth *kite)
{
    const double up = kite->theta - point[0], side = kite->phi - point[1];
    return sqrt(up * up + side * side);
}

/* The distance from the kite to the segment between two points, in rad. */
static double clearance(const double from[2], const double to[2], const kg_sim_truth *kite)
{
    const double up = to[0] - from[0], side = to[1] - from[1];
    const double along = (kite->theta - from[0]) * up + (kite->phi - from[1]) * side;
    const double share = along > 0 ? fmin(along / (up * up + side * side), 1) : 0;
    const double foot[2] = {from[0] + share * up, from[1] + share * side};
    return distance(foot, kite);
}

/* The distance from the kite to the path. The search skips points that cannot be the nearest. */
static double deviation(kg_sim_track *track, const kg_sim_truth *truth)
{
    kg_sim_truth beside = *truth;
    beside.phi -= whole_turns(truth->phi - track->point[0][1]);
    const kg_sim_truth *kite = &beside;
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

/* The line's true angles at the sensors' last reading before a sample. */
static void held_angles(const kg_sim_flight *flight, int sample, double angles[2])
{
    sample -= (int)flight->world[sample].angles_age;
    angles[0] = flight->samples[sample].line_theta;
    angles[1] = flight->samples[sample].line_phi;
}

static kg_real reading(
    const kg_sim_world *world, uint32_t sensor, double healthy, double garbage, const double *last)
{
    if (last && (world->stuck & sensor)) {
        return (kg_real)*last;
    }
    return (kg_real)((world->garbage & sensor) ? garbage : healthy);
}

static void feed_signals(const kg_sim_flight *flight, kg_input *input)
{
    const char *sample = (const char *)&flight->samples[flight->flown];
    for (int i = 0; i < flight->feed_count; i++) {
        const kg_sim_feed *feed = &flight->feeds[i];
        kg_sim_reading *now = &flight->readings[flight->flown * flight->feed_count + i];
        if ((now->stuck || now->left_out) && flight->flown > 0) {
            now->value = now[-flight->feed_count].value;
        } else if (!now->garbage && feed->expression >= 0) {
            const kg_sim_equations *spec = &flight->equations;
            now->value += feed->scale *
                spec->measured[flight->flown * spec->measurement_count + feed->expression];
            if (isfinite(now->value - feed->wraps_from)) {
                now->value -= TURN * floor((now->value - feed->wraps_from) / TURN);
            }
        } else if (!now->garbage && feed->truth_at >= 0) {
            double truth;
            memcpy(&truth, sample + feed->truth_at, sizeof truth);
            now->value += feed->scale * truth;
        }
        const kg_real value = (kg_real)now->value;
        const bool is_given = !now->left_out;
        memcpy((char *)input + feed->value_at, &value, sizeof value);
        memcpy((char *)input + feed->flag_at, &is_given, sizeof is_given);
    }
}

static kg_input sense(const kg_sim_flight *flight, const kg_sim_world *world)
{
    const kg_sim_sample *now = &flight->samples[flight->flown];
    const kg_sim_sample *last = flight->flown > 0 ? now - 1 : NULL;
    double angles[2];
    held_angles(flight, flight->flown, angles);

    kg_input input = {0};
    input.theta =
        reading(world, KG_SIM_THETA, quantised(angles[0] + world->theta_error, flight->resolution),
            world->theta_error, last ? &last->measured_theta : NULL);
    /* The noisy azimuth wraps as an encoder's does. A fault's error is added without wrapping. */
    const double wrap = whole_turns(quantised(angles[1] + world->phi_noise, flight->resolution));
    input.phi = reading(world, KG_SIM_PHI,
        quantised(angles[1] + world->phi_error, flight->resolution) - wrap, world->phi_error,
        last ? &last->measured_phi : NULL);
    input.line_length = reading(world, KG_SIM_LINE_LENGTH, now->paid_out + world->line_length_error,
        now->paid_out * world->line_length_error, last ? &last->measured_line_length : NULL);
    if (flight->senses_heading) {
        const double heading = flight->senses_nose ? now->nose : now->heading;
        input.has_heading = true;
        input.heading = reading(world, KG_SIM_HEADING, heading + world->heading_error,
            world->heading_error, last ? &last->measured_heading : NULL);
    }
    if (last && (flight->senses_steering || flight->flown <= flight->piloted)) {
        input.has_applied_steering = true;
        input.applied_steering =
            (kg_real)(flight->senses_steering ? last->actuator : last->steering);
    }
    feed_signals(flight, &input);
    return input;
}

/* The pilot sees the sensors' noise and quantisation, but none of their faults. */
static void seen_by_pilot(const kg_sim_flight *flight, int sample, double angles[2])
{
    held_angles(flight, sample, angles);
    angles[0] = quantised(angles[0] + flight->world[sample].theta_noise, flight->resolution);
    angles[1] = quantised(angles[1] + flight->world[sample].phi_noise, flight->resolution);
}

/* In the controller's unit of steering. */
static double pilots_steering(kg_sim_flight *flight)
{
    if (flight->flown < flight->pilot_memory) {
        return 0;
    }
    double now[2], before[2];
    seen_by_pilot(flight, flight->flown, now);
    seen_by_pilot(flight, flight->flown - flight->pilot_memory, before);
    const double downwind = flight->world[flight->flown].downwind;
    now[1] -= downwind + whole_turns(now[1] - downwind);
    before[1] -= downwind + whole_turns(before[1] - downwind);
    return kg_sim_pilot_steer(&flight->pilot, now, before, flight->sample_time) / flight->scale;
}

/* Moves the actuator by the command of one latency ago, and returns its mean position. */
static double actuate(kg_sim_flight *flight, const kg_sim_world *world)
{
    if (world->steering_jammed) {
        return flight->actuator.position;
    }
    const int sent = flight->flown - flight->latency;
    const double command = sent >= 0 ? flight->samples[sent].steering : 0;
    return kg_sim_actuate(
        &flight->actuator, flight->scale * (command + flight->trim), flight->sample_time);
}

/* The actuator's position of one delay ago. It was centred before the flight. */
static double delayed(const kg_sim_flight *flight, double delay)
{
    const double then = flight->flown - delay / flight->sample_time;
    if (!(then > -1)) {
        return 0;
    }
    const int later = (int)ceil(then);
    const double before = later > 0 ? flight->samples[later - 1].kite_steering : 0;
    const double after = flight->samples[later].kite_steering;
    return after + (later - then) * (before - after);
}

/* The truth, and the scenario's set points for a controller that gives none. */
static void note_truth(kg_sim_sample *sample, kg_sim_flight *flight, const kg_sim_world *world)
{
    const kg_sim_truth *truth = &flight->plant.truth;
    const double line_length = isnan(truth->distance) ? world->line_length : truth->distance;
    double line_angles[2];
    kg_sim_line_angles(truth, world, line_angles);
    *sample = (kg_sim_sample){
        .theta = truth->theta,
        .phi = truth->phi,
        .heading = truth->heading,
        .nose = truth->nose,
        .speed = truth->speed,
        .line_length = line_length,
        .tension = truth->tension,
        .delay = truth->delay + flight->dead_time + flight->latency * flight->sample_time,
        .reel_speed = truth->reel_speed,
        .depower = truth->depower,
        .airspeed = truth->airspeed,
        .wind_at_kite = truth->wind,
        .line_theta = line_angles[0],
        .line_phi = line_angles[1],
        .paid_out = isnan(truth->paid_out) ? line_length : truth->paid_out,
        .reel_command = world->reel_speed,
        .depower_command = flight->depower,
        .path_distance = deviation(&flight->track, truth),
    };
}

/* Brings the values of the spec's equations up to this sample, and notes what follows from them. */
static void note_equations(kg_sim_flight *flight, double line_length)
{
    const kg_sim_equations *spec = &flight->equations;
    const int now = flight->flown;
    for (int i = 0; i < spec->scripted_count; i++) {
        spec->values[spec->scripted_at[i]] = spec->script[now * spec->scripted_count + i];
    }
    if (flight->plant.model != KG_SIM_SPEC) {
        kg_sim_spec_place(spec->values, &flight->plant.truth, line_length);
    }
    spec->values[spec->line_at] = line_length;
    memcpy(&spec->states[now * spec->state_count], spec->values,
        (size_t)spec->state_count * sizeof *spec->values);
    kg_sim_spec_measure(spec->values, &spec->measured[now * spec->measurement_count]);
}

/* The equations count the steering as the controller does, unless they are the plant. */
static void control_equations(kg_sim_flight *flight)
{
    double *steering = flight->equations.values + flight->equations.steering_at;
    const kg_sim_inputs *inputs = &flight->inputs;
    *steering = flight->plant.controls.steering;
    if (flight->plant.model != KG_SIM_SPEC) {
        *steering = *steering / flight->scale - flight->trim;
    }
    for (int i = 0; i < inputs->count; i++) {
        steering[1 + i] = inputs->commands[flight->flown * inputs->count + i].passed;
    }
}

static void note_step(kg_sim_sample *sample, const kg_input *input, const kg_output *output)
{
    sample->measured_theta = input->theta;
    sample->measured_phi = input->phi;
    sample->measured_line_length = input->line_length;
    sample->measured_heading = input->has_heading ? (double)input->heading : (double)NAN;
    sample->steering = output->steering;
    sample->heading_command = output->heading_command;
    sample->rate_limit = output->rate_limit;
    sample->heading_estimate = output->heading;
    sample->predicted_theta = output->predicted_theta;
    sample->predicted_phi = output->predicted_phi;
    sample->speed_ratio = output->speed_ratio;
    sample->path_index = output->path_index;
    sample->iterations = output->iterations;
    sample->status = output->status;
#if KG_SIM_HAS_MORE_STATUS
    sample->status |= (int64_t)((uint64_t)output->more_status << 32);
#endif
    sample->ok = output->ok;
#if KG_SIM_HAS_MODES
    sample->mode = output->mode;
#else
    sample->mode = -1;
#endif
#if KG_SIM_HAS_PUMPING
    sample->reel_command = output->reel_speed;
    sample->depower_command = output->depower;
#endif
}

static void note_plan(const kg_sim_flight *flight, const kg_controller *controller)
{
#if KG_SIM_HAS_PLAN
    kg_plan plan;
    if (flight->flown % flight->plan_interval == 0 && kg_get_plan(controller, &plan)) {
        double *kept = &flight->plans[flight->flown / flight->plan_interval * 2 * (KG_HORIZON + 1)];
        for (int k = 0; k <= KG_HORIZON; k++) {
            kept[2 * k] = plan.states[k][0];
            kept[2 * k + 1] = plan.states[k][1];
        }
    }
#else
    (void)flight;
    (void)controller;
#endif
}

static void step_here(const kg_sim_flight *flight, kg_controller *controller, const kg_input *input,
    kg_output *output)
{
    if (flight->box != NULL) {
        kg_box_step(flight->box, controller, input, output);
    } else {
        kg_step(controller, input, output);
    }
    flight->parameters[flight->flown] = kg_get_parameters(controller);
#if KG_SIM_HAS_STATES
    ((kg_states *)flight->estimates)[flight->flown] = kg_get_states(controller);
#endif
    note_plan(flight, controller);
}

/* No step is made, so all stays as the last one has left it. */
static void hold_step(const kg_sim_flight *flight, kg_output *output)
{
    *output = flight->output;
    output->iterations = 0;
    output->path_changed = false;
    flight->parameters[flight->flown] = flight->parameters[flight->flown - 1];
#if KG_SIM_HAS_STATES
    kg_states *estimates = flight->estimates;
    estimates[flight->flown] = estimates[flight->flown - 1];
#endif
}

void kg_sim_run(kg_sim_flight *flight, kg_controller *controller, int end)
{
    kg_sim_plant *plant = &flight->plant;
    const kg_sim_truth *truth = &plant->truth;
    const bool may_wind_up = flight->has_drum_faults || flight->plans_drum;
    const bool follows_drum = KG_SIM_HAS_PUMPING || may_wind_up;
    flight->path_changed = false;
    while (flight->flown < end && !flight->path_changed && truth->fate == KG_SIM_FLYING) {
        kg_sim_world now = flight->world[flight->flown];
        now.line_length = follows_drum ? flight->line_length : now.line_length;
        const kg_sim_world *world = &now;
        kg_sim_sample *sample = &flight->samples[flight->flown];
        note_truth(sample, flight, world);
        if (flight->equations.values) {
            note_equations(flight, sample->paid_out);
        }

        const kg_input input = sense(flight, world);
        kg_output output;
        if (flight->outage_start <= flight->flown && flight->flown < flight->outage_end) {
            hold_step(flight, &output);
        } else if (flight->step_on_board == NULL) {
            step_here(flight, controller, &input, &output);
        } else if (!flight->step_on_board(&input, &output)) {
            return;
        }
        note_step(sample, &input, &output);
        kg_sim_inputs_send(&flight->inputs, flight->flown, &output, &sample->reel_command,
            &sample->depower_command);
        if (flight->flown < flight->piloted) {
            sample->steering = pilots_steering(flight);
        }

        sample->kite_steering = actuate(flight, world);
        sample->actuator = sample->kite_steering / flight->scale - flight->trim;
        plant->controls = (kg_sim_controls){
            .steering = delayed(flight, truth->delay + flight->dead_time),
            .reel_speed = (1 - world->drum_loss) * sample->reel_command + world->drum_runaway,
            .depower = world->depower_jammed ? truth->depower : sample->depower_command,
        };
        now.reel_speed = plant->controls.reel_speed;
        kg_sim_inputs_drive(&flight->inputs, flight->flown, &plant->controls);
        if (flight->equations.values) {
            control_equations(flight);
        }
        kg_sim_plant_fly(plant, world, flight->sample_time);
        flight->line_length += flight->sample_time * truth->reel_speed;
        if (may_wind_up && sample->paid_out < SHORTEST_LINE) {
            plant->truth.fate = KG_SIM_WOUND;
        }

        flight->flown++;
        flight->path_changed = output.path_changed;
        flight->input = input;
        flight->output = output;
    }
}
