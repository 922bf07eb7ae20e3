/* The layouts of the blocks' numbers are mirrored in kitegen/verify. */
#include "kg_probe.h"

#include "../kg_cascade.h"
#include "../kg_monitor_inputs.h"
#if !KG_HAS_STORED_PATH
#include "../kg_linear.h"
#endif

#include "kg_probe_contract.h"

#if !KG_HAS_INPUTS
enum { KG_INPUTS = 1 };
#endif

typedef struct {
    kg_controller controller;
#if KG_BUDGET < INT32_MAX
    kg_controller before; /* the step */
#endif
#if KG_HAS_SIGNALS
    kg_signals signals;
#endif
    kg_guidance_request request;
    kg_guidance_solution solution;
    kg_status status; /* of that solution */
    kg_plan plan;
    kg_real rows[KG_HORIZON][KG_ROWS], pull[KG_HORIZON][KG_ROWS];
    kg_real stiffness[KG_HORIZON][KG_ROWS], slope[KG_INPUTS][KG_HORIZON];
    kg_real aside[KG_INPUTS][KG_HORIZON]; /* a plan beside the guidance's */
    kg_real sent[KG_HISTORY]; /* to the kite of a closed loop, newest first */
#if KG_HAS_INPUTS
    kg_real sent_inputs[KG_FURTHER_INPUTS][KG_QUEUE]; /* to that kite, newest first */
#endif
#if KG_HAS_MEASUREMENTS
    kg_real felt_position; /* of its steering */
#endif
    kg_slots slots;
    uint32_t seed;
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

/* Fills it with NaNs, so that an entry which the controller leaves unwritten shows. */
static void spoil(void *object, size_t size)
{
    memset(object, 0xff, size);
}

/* Keeps the worst of several errors. A NaN stays. */
static void note(kg_real *worst, kg_real error)
{
    *worst = isnan(error) || error > *worst ? error : *worst;
}

#if !KG_HAS_STORED_PATH
static void note_apart(kg_real *worst, const kg_real a[KG_STATES], const kg_real b[KG_STATES])
{
    for (int i = 0; i < KG_STATES; i++) {
        note(worst, KG_MATH(fabs)(a[i] - b[i]) / (1 + KG_MATH(fabs)(b[i])));
    }
}
#endif

/* Takes a value in, and returns the one of `delay` seconds ago. */
static kg_real delayed(kg_real past[KG_HISTORY], kg_real value, kg_real delay)
{
    const int age = (int)(delay / KG_SAMPLE_TIME);
    const kg_real fraction = delay / KG_SAMPLE_TIME - (kg_real)age;
    memmove(past + 1, past, (KG_HISTORY - 1) * sizeof past[0]);
    past[0] = value;
    return past[age] + fraction * (past[age + 1 < KG_HISTORY ? age + 1 : age] - past[age]);
}

#include "kg_probe_blocks.h"
#include "kg_probe_guards.h"
#include "kg_probe_saved.h"
#if KG_HAS_PARKING
#include "kg_probe_modes.h"
#endif
#if KG_HAS_GENERAL
#include "kg_probe_general.h"
#endif

/* The audit builds on the blocks. */
#include "kg_probe_audit.h"

/* The checks of the solver's steps build on the audit. */
#include "kg_probe_solver.h"

static void probe_weights(workbench *bench)
{
    give(bench, kg_row_weight, sizeof kg_row_weight);
    give(bench, kg_row_terminal_weight, sizeof kg_row_terminal_weight);
    give(bench, kg_row_lower, sizeof kg_row_lower);
    give(bench, kg_row_upper, sizeof kg_row_upper);
    probe_window(bench);
    give(bench, kg_parameter_lower, sizeof kg_parameter_lower);
    give(bench, kg_parameter_upper, sizeof kg_parameter_upper);
}

static void probe_parameters(workbench *bench, int block)
{
    kg_parameters parameters;
    take(bench, &parameters, sizeof parameters);
    if (block == SET_SETTINGS) { /* A NaN stands for the estimate, to its last bit. */
        const kg_parameters estimates = kg_get_parameters(&bench->controller);
        kg_real values[KG_PARAMETERS];
        memcpy(values, &estimates, sizeof values);
        for (int i = 0; i < KG_PARAMETERS; i++) {
            values[i] =
                isnan(bench->in[i - KG_PARAMETERS]) ? values[i] : bench->in[i - KG_PARAMETERS];
        }
        memcpy(&parameters, values, sizeof values);
    }
    if (block == RESET) {
        const bool adapt = take_number(bench) > 0;
        give_number(bench, (kg_real)kg_reset(&bench->controller, &parameters, adapt));
    } else if (block == POST_PARAMETERS) {
        give_number(bench, (kg_real)kg_post_parameters(&bench->controller, &parameters));
    } else {
        give_number(bench, (kg_real)kg_set_parameters(&bench->controller, &parameters));
    }
}

static void probe_guidance(workbench *bench)
{
    take(bench, &bench->request, sizeof bench->request);
    bench->status =
        kg_guidance_solve(&bench->controller.guidance, &bench->request, &bench->solution);
    give_number(bench, (kg_real)(bench->status & KG_FAULTS));
    give(bench, bench->solution.commands, sizeof bench->solution.commands);
}

/* The reference has no budget. So a step that ran out, and is timed as such, is made again. */
static void step_in_full(workbench *bench, const kg_input *input, kg_output *output)
{
#if KG_BUDGET < INT32_MAX
    bench->before = bench->controller;
#endif
    kg_step(&bench->controller, input, output);
#if KG_BUDGET < INT32_MAX
    if (output->status & KG_WORK_DEFERRED) {
        bench->controller = bench->before;
        bench->controller.budget = INT32_MAX;
        (kg_step)(&bench->controller, input, output);
        bench->controller.budget = KG_BUDGET;
    }
#endif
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
#if KG_HAS_READINGS
    kg_real value[KG_READINGS];
    bool is_given[KG_READINGS];
    for (int i = 0; i < KG_READINGS; i++) {
        value[i] = take_number(bench);
        is_given[i] = take_number(bench) > 0;
    }
    kg_give_signals(&input, value, is_given);
#endif
#if KG_HAS_INPUTS
    take_applied_inputs(bench, &input);
#endif
    step_in_full(bench, &input, &output);
    give_number(bench, (kg_real)(output.status & KG_SOFTENED));
    give_number(
        bench, (kg_real)(output.status >> 1 & 0xffffffu)); /* Single precision holds 24 bits. */
    give_number(bench,
        (kg_real)(output.ok + 2 * output.path_changed + 4 * output.mode +
            32 * (int)(output.status >> 25 | output.more_status << 7)));
    give_number(bench, output.heading);
    give_number(bench, output.speed_ratio);
    const kg_expectation *expected = &bench->controller.estimator.expected;
    give_number(bench,
        expected->change[0] + 2 * expected->change[1] + 3 * expected->change[2] +
            expected->speed_ratio + expected->climb_error + 4 * expected->carried);
    give_estimates(bench);
    give_number(bench, output.rate_limit);
    give_number(bench, output.predicted_theta);
    give_number(bench, output.predicted_phi);
    give_number(bench, output.heading_command);
    give_number(bench, (kg_real)output.path_index);
    give_number(bench, output.steering);
    bench->out = give_checked_fields(&output, bench->out);
#if KG_HAS_GENERAL
    const kg_states states = kg_get_states(&bench->controller);
    give(bench, &states, sizeof states);
#endif
#if KG_HAS_INPUTS
    give_inputs(bench, &output);
#endif

    if (take_number(bench) > 0) {
        const kg_real command_error = output.heading_command - take_number(bench);
        correct_history(bench, command_error, output.steering - take_number(bench));
#if KG_HAS_INPUTS
        correct_inputs(bench);
#endif
#if KG_HAS_STORED_PATH
        kg_path *path = &bench->controller.path;
        path->centre[1] = path->wished_azimuth = take_number(bench);
#endif
    }
}

static void probe_wish(workbench *bench)
{
#if KG_HAS_MOVING_PATH
    kg_conditions conditions;
    kg_wish wish;
    take(bench, &conditions, sizeof conditions);
    kg_model_wish(&conditions, &wish);
    give(bench, &wish, offsetof(kg_wish, margin) + KG_EDGES / 2 * sizeof(kg_real));
#else
    (void)bench;
#endif
}

static void probe_plan(workbench *bench)
{
    const bool has_plan = kg_get_plan(&bench->controller, &bench->plan);
    give_number(bench, (kg_real)has_plan);
    give(bench, &bench->plan, has_plan ? sizeof bench->plan : 0);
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
        kg_forecast(&bench->controller, in[0], in[1], out);
        return KG_STATES;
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
#if KG_HAS_KINEMATIC
    case STALL:
        probe_stall(bench);
        break;
#endif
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
        give_number(bench, (kg_real)kg_set_mode(&bench->controller, (int)take_number(bench)));
        break;
#if KG_HAS_PARKING
    case ORDERS:
        probe_orders(bench);
        break;
    case FILTER:
        probe_filter(bench);
        break;
#if KG_HAS_KINEMATIC
    case VANE:
        probe_wind_direction_search(bench);
        break;
#endif
#endif
#if KG_HAS_INPUTS
    case INPUTS:
        probe_inputs(bench);
        break;
#endif
#if KG_HAS_MEASUREMENTS
    case MEASUREMENTS:
        probe_measurements(bench);
        break;
#endif
#if KG_HAS_PATH_CHOICE
    case PATH_CHOICE:
        probe_path_choice(bench);
        break;
#endif
#if KG_HAS_LINE_STATE
    case REEL:
        probe_reel(bench);
        break;
#endif
#if KG_HAS_PUMPING
    case WINCH:
        probe_winch(bench);
        break;
#endif
#if KG_HAS_STATION
    case WINCH_MONITOR:
        probe_winch_monitor(bench);
        break;
#endif
#if KG_HAS_WINCH
    case SET_WINCH:
        give_number(bench, (kg_real)kg_set_winch(&bench->controller, take_number(bench) > 0));
        break;
#endif
#if KG_HAS_SIGNALS
    case SIGNALS:
        probe_signals(bench);
        break;
#endif
    default:
        break;
    }
    return (int)(bench->out - out);
}
