/* The blocks' numbers and layouts are mirrored in kitegen/verify/probe.py. */
#include "kg_probe.h"

#include "../kg_cascade.h"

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

#include "kg_probe_blocks.h"

static void probe_weights(workbench *bench)
{
    give(bench, kg_row_weight, sizeof kg_row_weight);
    give(bench, kg_row_terminal_weight, sizeof kg_row_terminal_weight);
    give(bench, kg_row_lower, sizeof kg_row_lower);
    give(bench, kg_row_upper, sizeof kg_row_upper);
    probe_room(bench);
    give(bench, kg_parameter_lower, sizeof kg_parameter_lower);
    give(bench, kg_parameter_upper, sizeof kg_parameter_upper);
}

static void probe_parameters(workbench *bench, int block)
{
    kg_parameters parameters;
    take(bench, &parameters, sizeof parameters);
    if (block == RESET) {
        const bool adapt = take_number(bench) > 0;
        give_number(bench, (kg_real)kg_reset(&bench->controller, &parameters, adapt));
    } else {
        give_number(bench, (kg_real)kg_set_parameters(&bench->controller, &parameters));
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
    give_estimates(bench);
    give_number(bench, output.rate_limit);
    give_number(bench, output.predicted_theta);
    give_number(bench, output.predicted_phi);
    give_number(bench, output.heading_command);
    give_number(bench, output.steering);

    if (take_number(bench) > 0) {
        const kg_real command_error = output.heading_command - take_number(bench);
        correct_history(bench, command_error, output.steering - take_number(bench));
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
        probe_tuning(bench);
        break;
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
        probe_inner_loop(bench, block);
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
