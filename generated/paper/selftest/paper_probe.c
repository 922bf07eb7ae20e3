/* The blocks' numbers and layouts are mirrored in kitegen/verify/probe.py. */
#include "paper_probe.h"

#include "../paper_cascade.h"
#include "../paper_predictor.h"
#include "../paper_tracker.h"

enum {
    START,
    FINISH,
    WEIGHTS,
    MODEL,
    JACOBIANS,
    TUNING,
    RESET,
    SET_PARAMETERS,
    PATH,
    NEAREST,
    PREDICTOR,
    TRACKER,
    GUIDANCE,
    STEP,
    FORECAST
};

typedef struct {
    paper_controller controller;
    paper_guidance_request request;
    paper_guidance_solution solution;
    const paper_real *in;
    paper_real *out;
} workbench;

/* Structs that hold nothing but paper_real are copied whole. */
static void take(workbench *bench, void *object, size_t size)
{
    memcpy(object, bench->in, size);
    bench->in += size / sizeof(paper_real);
}

static void give(workbench *bench, const void *object, size_t size)
{
    memcpy(bench->out, object, size);
    bench->out += size / sizeof(paper_real);
}

static paper_real take_number(workbench *bench)
{
    return *bench->in++;
}

static void give_number(workbench *bench, paper_real number)
{
    *bench->out++ = number;
}

static void probe_weights(workbench *bench)
{
    give(bench, paper_row_weight, sizeof paper_row_weight);
    give(bench, paper_row_terminal_weight, sizeof paper_row_terminal_weight);
    give(bench, paper_row_lower, sizeof paper_row_lower);
    give(bench, paper_row_upper, sizeof paper_row_upper);
    give(bench, paper_window_lower, sizeof paper_window_lower);
    give(bench, paper_window_upper, sizeof paper_window_upper);
    give(bench, paper_parameter_lower, sizeof paper_parameter_lower);
    give(bench, paper_parameter_upper, sizeof paper_parameter_upper);
}

static void probe_model(workbench *bench, bool derivatives)
{
    paper_conditions conditions;
    paper_real state[PAPER_STATES], next[PAPER_STATES];
    paper_stage stage;
    take(bench, &conditions, sizeof conditions);
    take(bench, state, sizeof state);
    stage.command = take_number(bench);
    paper_model_linearise(&conditions, state, &stage, next);
    paper_model_rows(&conditions, state, &stage);
    paper_model_fly(&conditions, stage.command, state);
    if (derivatives) {
        give(bench, stage.a, sizeof stage.a);
        give(bench, stage.b, sizeof stage.b);
        give(bench, stage.gradient, sizeof stage.gradient);
    } else {
        give(bench, state, sizeof state);
        give(bench, next, sizeof next);
        give(bench, stage.value, sizeof stage.value);
    }
}

static void probe_parameters(workbench *bench, int block)
{
    paper_parameters parameters;
    take(bench, &parameters, sizeof parameters);
    if (block == TUNING) {
        const paper_tuning tuning = paper_tune(&parameters);
        give_number(bench, tuning.tracking_gain);
        give_number(bench, tuning.rate_limit);
    } else if (block == RESET) {
        const bool adapt = take_number(bench) > 0;
        give_number(bench, (paper_real)paper_reset(&bench->controller, &parameters, adapt));
    } else {
        give_number(bench, (paper_real)paper_set_parameters(&bench->controller, &parameters));
    }
}

static void probe_path(workbench *bench)
{
    paper_guidance *guidance = &bench->controller.guidance;
    const paper_path *path = &bench->controller.adaptation.path;
    paper_guidance_seek(guidance, path, (int)take_number(bench) % path->length);
    paper_path_point first[4];
    give_number(bench, (paper_real)paper_get_path(&bench->controller, first, 4));
    give(bench, &first[3], sizeof first[3]);
    give(bench, guidance->point[PAPER_HORIZON], sizeof guidance->point[0]);
    give_number(bench, guidance->qp.stage[0].command);
}

static void probe_nearest(workbench *bench)
{
    paper_guidance *guidance = &bench->controller.guidance;
    const paper_path *path = &bench->controller.adaptation.path;
    paper_real first[PAPER_STATES], second[PAPER_STATES];
    take(bench, first, sizeof first);
    take(bench, second, sizeof second);
    paper_guidance_find_nearest(guidance, path, first, take_number(bench), true);
    give_number(bench, (paper_real)guidance->index);
    paper_guidance_follow(guidance, path, second, PAPER_PATH_MAX_ADVANCE);
    give_number(bench, (paper_real)guidance->index);
}

/* Both blocks work from a history, given oldest value first. */
static void probe_history(workbench *bench, int block)
{
    paper_history *history = &bench->controller.history;
    paper_conditions conditions;
    paper_real state[PAPER_STATES];
    take(bench, &conditions, sizeof conditions);
    take(bench, state, sizeof state);
    paper_history_reset(history, 0);
    for (int count = (int)take_number(bench); count > 0; count--) {
        const paper_real value = take_number(bench);
        paper_history_push(history, value, value, 0);
    }
    const paper_tuning tuning = paper_tune(&conditions.parameters);
    if (block == PREDICTOR) {
        paper_predict(history, &tuning, &conditions, take_number(bench), state);
        give(bench, state, sizeof state);
    } else { /* The first two numbers of the state stand for the heading and the command. */
        const paper_real gain = conditions.parameters.gain;
        const paper_real error = state[1] - paper_predict_heading(history, &tuning, gain, state[0]);
        give_number(bench, paper_track(history, &tuning, gain, error, take_number(bench)));
    }
}

static void probe_guidance(workbench *bench)
{
    take(bench, &bench->request, sizeof bench->request);
    const paper_status status =
        paper_guidance_solve(&bench->controller.guidance, &bench->request, &bench->solution);
    give_number(bench, (paper_real)(status & PAPER_FAULTS));
    give(bench, bench->solution.commands, sizeof bench->solution.commands);
}

/*
 * The test flight's measurements answer to the reference's steering, not to ours. So that small
 * differences cannot build up, the history may be corrected by them after each step.
 */
static void probe_step(workbench *bench)
{
    paper_input input = {0};
    paper_output output;
    input.theta = take_number(bench);
    input.phi = take_number(bench);
    input.line_length = take_number(bench);
    input.heading = take_number(bench);
    input.has_heading = take_number(bench) > 0;
    input.applied_steering = take_number(bench);
    input.has_applied_steering = take_number(bench) > 0;
    paper_step(&bench->controller, &input, &output);
    give_number(bench, (paper_real)(output.status & ~PAPER_SOFTENED));
    give_number(bench, (paper_real)output.ok);
    give_number(bench, output.heading);
    give_number(bench, output.speed_ratio);
    give(bench, &bench->controller.adaptation.estimates,
        sizeof bench->controller.adaptation.estimates);
    give_number(bench, bench->controller.adaptation.sag);
    give_number(bench, output.rate_limit);
    give_number(bench, output.predicted_theta);
    give_number(bench, output.predicted_phi);
    give_number(bench, output.heading_command);
    give_number(bench, output.steering);

    if (take_number(bench) > 0) {
        paper_history *history = &bench->controller.history;
        paper_real *terms = history->command[history->newest];
        paper_model_heading_terms(terms[0] + (take_number(bench) - output.heading_command), terms);
        history->steering[history->newest] += take_number(bench) - output.steering;
    }
}

size_t paper_probe_size(void)
{
    return sizeof(workbench);
}

int paper_probe(void *memory, int block, const paper_real *in, paper_real *out)
{
    workbench *bench = memory;
    bench->in = in;
    bench->out = out;
    switch (block) {
    case START: {
        give_number(bench, (paper_real)paper_init(&bench->controller));
        const paper_parameters parameters = paper_get_parameters(&bench->controller);
        give(bench, &parameters, sizeof parameters);
        break;
    }
    case FINISH:
        paper_free(&bench->controller);
        break;
    case WEIGHTS:
        probe_weights(bench);
        break;
    case MODEL:
    case JACOBIANS:
        probe_model(bench, block == JACOBIANS);
        break;
    case TUNING:
    case RESET:
    case SET_PARAMETERS:
        probe_parameters(bench, block);
        break;
    case PATH:
        probe_path(bench);
        break;
    case NEAREST:
        probe_nearest(bench);
        break;
    case PREDICTOR:
    case TRACKER:
        probe_history(bench, block);
        break;
    case GUIDANCE:
        probe_guidance(bench);
        break;
    case STEP:
        probe_step(bench);
        break;
    case FORECAST:
        paper_forecast(&bench->controller, in[0], in[1], out);
        return PAPER_STATES;
    default:
        break;
    }
    return (int)(bench->out - out);
}
