/* The layouts of the blocks' numbers are mirrored in kitegen/verify. */
#include "pumping_probe.h"

#include "../pumping_cascade.h"
#include "../pumping_monitor_inputs.h"
#include "../pumping_linear.h"

#include "pumping_probe_contract.h"

enum { PUMPING_INPUTS = 1 };

typedef struct {
    pumping_controller controller;
#if PUMPING_BUDGET < INT32_MAX
    pumping_controller before; /* the step */
#endif
    pumping_signals signals;
    pumping_guidance_request request;
    pumping_guidance_solution solution;
    pumping_status status; /* of that solution */
    pumping_plan plan;
    pumping_real rows[PUMPING_HORIZON][PUMPING_ROWS], pull[PUMPING_HORIZON][PUMPING_ROWS];
    pumping_real stiffness[PUMPING_HORIZON][PUMPING_ROWS], slope[PUMPING_INPUTS][PUMPING_HORIZON];
    pumping_real aside[PUMPING_INPUTS][PUMPING_HORIZON]; /* a plan beside the guidance's */
    pumping_real sent[PUMPING_HISTORY]; /* to the kite of a closed loop, newest first */
    pumping_slots slots;
    uint32_t seed;
    const pumping_real *in;
    pumping_real *out;
} workbench;

/* Structs that hold nothing but pumping_real are copied whole. */
static void take(workbench *bench, void *object, size_t size)
{
    memcpy(object, bench->in, size);
    bench->in += size / sizeof(pumping_real);
}

static void give(workbench *bench, const void *object, size_t size)
{
    memcpy(bench->out, object, size);
    bench->out += size / sizeof(pumping_real);
}

static pumping_real take_number(workbench *bench)
{
    return *bench->in++;
}

static void give_number(workbench *bench, pumping_real number)
{
    *bench->out++ = number;
}

/* Fills it with NaNs, so that an entry which the controller leaves unwritten shows. */
static void spoil(void *object, size_t size)
{
    memset(object, 0xff, size);
}

/* Keeps the worst of several errors. A NaN stays. */
static void note(pumping_real *worst, pumping_real error)
{
    *worst = isnan(error) || error > *worst ? error : *worst;
}

static void note_apart(pumping_real *worst, const pumping_real a[PUMPING_STATES], const pumping_real b[PUMPING_STATES])
{
    for (int i = 0; i < PUMPING_STATES; i++) {
        note(worst, PUMPING_MATH(fabs)(a[i] - b[i]) / (1 + PUMPING_MATH(fabs)(b[i])));
    }
}

/* Takes a value in, and returns the one of `delay` seconds ago. */
static pumping_real delayed(pumping_real past[PUMPING_HISTORY], pumping_real value, pumping_real delay)
{
    const int age = (int)(delay / PUMPING_SAMPLE_TIME);
    const pumping_real fraction = delay / PUMPING_SAMPLE_TIME - (pumping_real)age;
    memmove(past + 1, past, (PUMPING_HISTORY - 1) * sizeof past[0]);
    past[0] = value;
    return past[age] + fraction * (past[age + 1 < PUMPING_HISTORY ? age + 1 : age] - past[age]);
}

#include "pumping_probe_blocks.h"
#include "pumping_probe_guards.h"
#include "pumping_probe_saved.h"
#include "pumping_probe_modes.h"

/* The audit builds on the blocks. */
#include "pumping_probe_audit.h"

/* The checks of the solver's steps build on the audit. */
#include "pumping_probe_solver.h"

static void probe_weights(workbench *bench)
{
    give(bench, pumping_row_weight, sizeof pumping_row_weight);
    give(bench, pumping_row_terminal_weight, sizeof pumping_row_terminal_weight);
    give(bench, pumping_row_lower, sizeof pumping_row_lower);
    give(bench, pumping_row_upper, sizeof pumping_row_upper);
    probe_window(bench);
    give(bench, pumping_parameter_lower, sizeof pumping_parameter_lower);
    give(bench, pumping_parameter_upper, sizeof pumping_parameter_upper);
}

static void probe_parameters(workbench *bench, int block)
{
    pumping_parameters parameters;
    take(bench, &parameters, sizeof parameters);
    if (block == SET_SETTINGS) { /* A NaN stands for the estimate, to its last bit. */
        const pumping_parameters estimates = pumping_get_parameters(&bench->controller);
        pumping_real values[PUMPING_PARAMETERS];
        memcpy(values, &estimates, sizeof values);
        for (int i = 0; i < PUMPING_PARAMETERS; i++) {
            values[i] =
                isnan(bench->in[i - PUMPING_PARAMETERS]) ? values[i] : bench->in[i - PUMPING_PARAMETERS];
        }
        memcpy(&parameters, values, sizeof values);
    }
    if (block == RESET) {
        const bool adapt = take_number(bench) > 0;
        give_number(bench, (pumping_real)pumping_reset(&bench->controller, &parameters, adapt));
    } else if (block == POST_PARAMETERS) {
        give_number(bench, (pumping_real)pumping_post_parameters(&bench->controller, &parameters));
    } else {
        give_number(bench, (pumping_real)pumping_set_parameters(&bench->controller, &parameters));
    }
}

static void probe_guidance(workbench *bench)
{
    take(bench, &bench->request, sizeof bench->request);
    bench->status =
        pumping_guidance_solve(&bench->controller.guidance, &bench->request, &bench->solution);
    give_number(bench, (pumping_real)(bench->status & PUMPING_FAULTS));
    give(bench, bench->solution.commands, sizeof bench->solution.commands);
}

/* The reference has no budget. So a step that ran out, and is timed as such, is made again. */
static void step_in_full(workbench *bench, const pumping_input *input, pumping_output *output)
{
#if PUMPING_BUDGET < INT32_MAX
    bench->before = bench->controller;
#endif
    pumping_step(&bench->controller, input, output);
#if PUMPING_BUDGET < INT32_MAX
    if (output->status & PUMPING_WORK_DEFERRED) {
        bench->controller = bench->before;
        bench->controller.budget = INT32_MAX;
        (pumping_step)(&bench->controller, input, output);
        bench->controller.budget = PUMPING_BUDGET;
    }
#endif
}

/*
 * The test flight's measurements answer to the reference's steering, not to ours. So that small
 * differences cannot build up, the history may be corrected by them after each step.
 */
static void probe_step(workbench *bench)
{
    pumping_input input = {0};
    pumping_output output;
    input.theta = take_number(bench);
    input.phi = take_number(bench);
    input.line_length = take_number(bench);
    input.heading = take_number(bench);
    input.has_heading = take_number(bench) > 0;
    input.applied_steering = take_number(bench);
    input.has_applied_steering = take_number(bench) > 0;
    pumping_real value[PUMPING_READINGS];
    bool is_given[PUMPING_READINGS];
    for (int i = 0; i < PUMPING_READINGS; i++) {
        value[i] = take_number(bench);
        is_given[i] = take_number(bench) > 0;
    }
    pumping_give_signals(&input, value, is_given);
    step_in_full(bench, &input, &output);
    give_number(bench, (pumping_real)(output.status & PUMPING_SOFTENED));
    give_number(
        bench, (pumping_real)(output.status >> 1 & 0xffffffu)); /* Single precision holds 24 bits. */
    give_number(bench,
        (pumping_real)(output.ok + 2 * output.path_changed + 4 * output.mode +
            32 * (int)(output.status >> 25 | output.more_status << 7)));
    give_number(bench, output.heading);
    give_number(bench, output.speed_ratio);
    const pumping_expectation *expected = &bench->controller.estimator.expected;
    give_number(bench,
        expected->change[0] + 2 * expected->change[1] + 3 * expected->change[2] +
            expected->speed_ratio + expected->climb_error + 4 * expected->carried);
    give_estimates(bench);
    give_number(bench, output.rate_limit);
    give_number(bench, output.predicted_theta);
    give_number(bench, output.predicted_phi);
    give_number(bench, output.heading_command);
    give_number(bench, (pumping_real)output.path_index);
    give_number(bench, output.steering);
    bench->out = give_checked_fields(&output, bench->out);

    if (take_number(bench) > 0) {
        const pumping_real command_error = output.heading_command - take_number(bench);
        correct_history(bench, command_error, output.steering - take_number(bench));
    }
}

static void probe_wish(workbench *bench)
{
    pumping_conditions conditions;
    pumping_wish wish;
    take(bench, &conditions, sizeof conditions);
    pumping_model_wish(&conditions, &wish);
    give(bench, &wish, offsetof(pumping_wish, margin) + PUMPING_EDGES / 2 * sizeof(pumping_real));
}

static void probe_plan(workbench *bench)
{
    const bool has_plan = pumping_get_plan(&bench->controller, &bench->plan);
    give_number(bench, (pumping_real)has_plan);
    give(bench, &bench->plan, has_plan ? sizeof bench->plan : 0);
}

size_t pumping_probe_size(void)
{
    return sizeof(workbench);
}

int pumping_probe(void *memory, int block, const pumping_real *in, pumping_real *out)
{
    workbench *bench = memory;
    bench->in = in;
    bench->out = out;
    switch (block) {
    case START: {
        give_number(bench, (pumping_real)pumping_init(&bench->controller));
        const pumping_parameters parameters = pumping_get_parameters(&bench->controller);
        give(bench, &parameters, sizeof parameters);
        break;
    }
    case FINISH:
        pumping_free(&bench->controller);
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
    case SET_SETTINGS:
    case POST_PARAMETERS:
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
        pumping_forecast(&bench->controller, in[0], in[1], out);
        return PUMPING_STATES;
    case UNREADY:
        probe_unready(bench);
        break;
    case MODES:
        probe_modes(bench);
        break;
    case SCREEN:
        probe_screen(bench);
        break;
    case MONITOR:
        probe_monitor(bench);
        break;
    case STALL:
        probe_stall(bench);
        break;
    case OPTIMALITY:
        probe_optimality(bench);
        break;
    case SOLVER_STEPS:
        probe_solver_steps(bench);
        break;
    case WORK:
        probe_work(bench);
        break;
    case SURVEY:
        probe_monitor_inputs(bench);
        break;
    case IDENTIFIER:
        probe_identifier(bench);
        break;
    case CLOSURE:
        probe_closure(bench);
        break;
    case CLOSED_LOOP:
        probe_closed_loop(bench);
        break;
    case ARITHMETIC:
        probe_arithmetic(bench);
        break;
    case STALE_PATH:
        probe_stale_path(bench);
        break;
    case WISH:
        probe_wish(bench);
        break;
    case PLAN:
        probe_plan(bench);
        break;
    case RESTORE:
        probe_restore(bench);
        break;
    case SET_MODE:
        give_number(bench, (pumping_real)pumping_set_mode(&bench->controller, (int)take_number(bench)));
        break;
    case ORDERS:
        probe_orders(bench);
        break;
    case FILTER:
        probe_filter(bench);
        break;
    case VANE:
        probe_wind_direction_search(bench);
        break;
    case WINCH:
        probe_winch(bench);
        break;
    case SET_WINCH:
        give_number(bench, (pumping_real)pumping_set_winch(&bench->controller, take_number(bench) > 0));
        break;
    case SIGNALS:
        probe_signals(bench);
        break;
    default:
        break;
    }
    return (int)(bench->out - out);
}
