/* The blocks' numbers and layouts are mirrored in kitegen/verify/probe.py. */
#include "kg_probe.h"

#include "../kg_cascade.h"
#include "../kg_predictor.h"
#include "../kg_tracker.h"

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
    kg_controller controller;
    kg_guidance_request request;
    kg_guidance_solution solution;
    const kg_real *in;
    kg_real *out;
} workbench;

/* Structs that hold nothing but kg_real are copied whole. */
static void take(workbench *bench, void *object, size_t size)
{
    memcpy(object, bench->in, size);
    bench->in += size / sizeof(kg_real);
}

static void give(workbench *bench, const void *object, size_t size)
{
    memcpy(bench->out, object, size);
    bench->out += size / sizeof(kg_real);
}

static kg_real take_number(workbench *bench)
{
    return *bench->in++;
}

static void give_number(workbench *bench, kg_real number)
{
    *bench->out++ = number;
}

static void probe_weights(workbench *bench)
{
    give(bench, kg_row_weight, sizeof kg_row_weight);
    give(bench, kg_row_terminal_weight, sizeof kg_row_terminal_weight);
    give(bench, kg_row_lower, sizeof kg_row_lower);
    give(bench, kg_row_upper, sizeof kg_row_upper);
    give(bench, kg_window_lower, sizeof kg_window_lower);
    give(bench, kg_window_upper, sizeof kg_window_upper);
    give(bench, kg_parameter_lower, sizeof kg_parameter_lower);
    give(bench, kg_parameter_upper, sizeof kg_parameter_upper);
}

static void probe_model(workbench *bench, bool derivatives)
{
    kg_conditions conditions;
    kg_real state[KG_STATES], next[KG_STATES];
    kg_stage stage;
    take(bench, &conditions, sizeof conditions);
    take(bench, state, sizeof state);
    stage.command = take_number(bench);
    kg_model_linearise(&conditions, state, &stage, next);
    kg_model_rows(&conditions, state, &stage);
    kg_model_fly(&conditions, stage.command, state);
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
    kg_parameters parameters;
    take(bench, &parameters, sizeof parameters);
    if (block == TUNING) {
        const kg_tuning tuning = kg_tune(&parameters);
        give_number(bench, tuning.tracking_gain);
        give_number(bench, tuning.rate_limit);
    } else if (block == RESET) {
        const bool adapt = take_number(bench) > 0;
        give_number(bench, (kg_real)kg_reset(&bench->controller, &parameters, adapt));
    } else {
        give_number(bench, (kg_real)kg_set_parameters(&bench->controller, &parameters));
    }
}

static void probe_path(workbench *bench)
{
    kg_guidance *guidance = &bench->controller.guidance;
    const kg_path *path = &bench->controller.adaptation.path;
    kg_guidance_seek(guidance, path, (int)take_number(bench) % path->length);
    kg_path_point first[4];
    give_number(bench, (kg_real)kg_get_path(&bench->controller, first, 4));
    give(bench, &first[3], sizeof first[3]);
    give(bench, guidance->point[KG_HORIZON], sizeof guidance->point[0]);
    give_number(bench, guidance->qp.stage[0].command);
}

static void probe_nearest(workbench *bench)
{
    kg_guidance *guidance = &bench->controller.guidance;
    const kg_path *path = &bench->controller.adaptation.path;
    kg_real first[KG_STATES], second[KG_STATES];
    take(bench, first, sizeof first);
    take(bench, second, sizeof second);
    kg_guidance_find_nearest(guidance, path, first, take_number(bench), true);
    give_number(bench, (kg_real)guidance->index);
    kg_guidance_follow(guidance, path, second, KG_PATH_MAX_ADVANCE);
    give_number(bench, (kg_real)guidance->index);
}

/* Both blocks work from a history, given oldest value first. */
static void probe_history(workbench *bench, int block)
{
    kg_history *history = &bench->controller.history;
    kg_conditions conditions;
    kg_real state[KG_STATES];
    take(bench, &conditions, sizeof conditions);
    take(bench, state, sizeof state);
    kg_history_reset(history, 0);
    for (int count = (int)take_number(bench); count > 0; count--) {
        const kg_real value = take_number(bench);
        kg_history_push(history, value, value, 0);
    }
    const kg_tuning tuning = kg_tune(&conditions.parameters);
    if (block == PREDICTOR) {
        kg_predict(history, &tuning, &conditions, take_number(bench), state);
        give(bench, state, sizeof state);
    } else { /* The first two numbers of the state stand for the heading and the command. */
        const kg_real gain = conditions.parameters.gain;
        const kg_real error = state[1] - kg_predict_heading(history, &tuning, gain, state[0]);
        give_number(bench, kg_track(history, &tuning, gain, error, take_number(bench)));
    }
}

static void probe_guidance(workbench *bench)
{
    take(bench, &bench->request, sizeof bench->request);
    const kg_status status =
        kg_guidance_solve(&bench->controller.guidance, &bench->request, &bench->solution);
    give_number(bench, (kg_real)(status & KG_FAULTS));
    give(bench, bench->solution.commands, sizeof bench->solution.commands);
}

/*
 * The test flight's measurements answer to the reference's steering, not to ours. So that small
 * differences cannot build up, the history may be corrected by them after each step.
 */
static void probe_step(workbench *bench)
{
    kg_input input = {0};
    kg_output output;
    input.theta = take_number(bench);
    input.phi = take_number(bench);
    input.line_length = take_number(bench);
    input.heading = take_number(bench);
    input.has_heading = take_number(bench) > 0;
    input.applied_steering = take_number(bench);
    input.has_applied_steering = take_number(bench) > 0;
    kg_step(&bench->controller, &input, &output);
    give_number(bench, (kg_real)(output.status & ~KG_SOFTENED));
    give_number(bench, (kg_real)output.ok);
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
        kg_history *history = &bench->controller.history;
        kg_real *terms = history->command[history->newest];
        kg_model_heading_terms(terms[0] + (take_number(bench) - output.heading_command), terms);
        history->steering[history->newest] += take_number(bench) - output.steering;
    }
}

size_t kg_probe_size(void)
{
    return sizeof(workbench);
}

int kg_probe(void *memory, int block, const kg_real *in, kg_real *out)
{
    workbench *bench = memory;
    bench->in = in;
    bench->out = out;
    switch (block) {
    case START: {
        give_number(bench, (kg_real)kg_init(&bench->controller));
        const kg_parameters parameters = kg_get_parameters(&bench->controller);
        give(bench, &parameters, sizeof parameters);
        break;
    }
    case FINISH:
        kg_free(&bench->controller);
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
        kg_forecast(&bench->controller, in[0], in[1], out);
        return KG_STATES;
    default:
        break;
    }
    return (int)(bench->out - out);
}
