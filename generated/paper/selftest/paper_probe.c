/* The layouts of the blocks' numbers are mirrored in kitegen/verify. */
#include "paper_probe.h"

#include "../paper_cascade.h"
#include "../paper_monitor_inputs.h"
#include "../paper_linear.h"

#include "paper_probe_contract.h"

enum { PAPER_INPUTS = 1 };

typedef struct {
    paper_controller controller;
#if PAPER_BUDGET < INT32_MAX
    paper_controller before; /* the step */
#endif
    paper_guidance_request request;
    paper_guidance_solution solution;
    paper_status status; /* of that solution */
    paper_plan plan;
    paper_real rows[PAPER_HORIZON][PAPER_ROWS], pull[PAPER_HORIZON][PAPER_ROWS];
    paper_real stiffness[PAPER_HORIZON][PAPER_ROWS], slope[PAPER_INPUTS][PAPER_HORIZON];
    paper_real aside[PAPER_INPUTS][PAPER_HORIZON]; /* a plan beside the guidance's */
    paper_real sent[PAPER_HISTORY]; /* to the kite of a closed loop, newest first */
    paper_slots slots;
    uint32_t seed;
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

/* Fills it with NaNs, so that an entry which the controller leaves unwritten shows. */
static void spoil(void *object, size_t size)
{
    memset(object, 0xff, size);
}

/* Keeps the worst of several errors. A NaN stays. */
static void note(paper_real *worst, paper_real error)
{
    *worst = isnan(error) || error > *worst ? error : *worst;
}

static void note_apart(paper_real *worst, const paper_real a[PAPER_STATES], const paper_real b[PAPER_STATES])
{
    for (int i = 0; i < PAPER_STATES; i++) {
        note(worst, PAPER_MATH(fabs)(a[i] - b[i]) / (1 + PAPER_MATH(fabs)(b[i])));
    }
}

/* Takes a value in, and returns the one of `delay` seconds ago. */
static paper_real delayed(paper_real past[PAPER_HISTORY], paper_real value, paper_real delay)
{
    const int age = (int)(delay / PAPER_SAMPLE_TIME);
    const paper_real fraction = delay / PAPER_SAMPLE_TIME - (paper_real)age;
    memmove(past + 1, past, (PAPER_HISTORY - 1) * sizeof past[0]);
    past[0] = value;
    return past[age] + fraction * (past[age + 1 < PAPER_HISTORY ? age + 1 : age] - past[age]);
}

#include "paper_probe_blocks.h"
#include "paper_probe_guards.h"
#include "paper_probe_saved.h"

/* The audit builds on the blocks. */
#include "paper_probe_audit.h"

/* The checks of the solver's steps build on the audit. */
#include "paper_probe_solver.h"

static void probe_weights(workbench *bench)
{
    give(bench, paper_row_weight, sizeof paper_row_weight);
    give(bench, paper_row_terminal_weight, sizeof paper_row_terminal_weight);
    give(bench, paper_row_lower, sizeof paper_row_lower);
    give(bench, paper_row_upper, sizeof paper_row_upper);
    probe_window(bench);
    give(bench, paper_parameter_lower, sizeof paper_parameter_lower);
    give(bench, paper_parameter_upper, sizeof paper_parameter_upper);
}

static void probe_parameters(workbench *bench, int block)
{
    paper_parameters parameters;
    take(bench, &parameters, sizeof parameters);
    if (block == SET_SETTINGS) { /* A NaN stands for the estimate, to its last bit. */
        const paper_parameters estimates = paper_get_parameters(&bench->controller);
        paper_real values[PAPER_PARAMETERS];
        memcpy(values, &estimates, sizeof values);
        for (int i = 0; i < PAPER_PARAMETERS; i++) {
            values[i] =
                isnan(bench->in[i - PAPER_PARAMETERS]) ? values[i] : bench->in[i - PAPER_PARAMETERS];
        }
        memcpy(&parameters, values, sizeof values);
    }
    if (block == RESET) {
        const bool adapt = take_number(bench) > 0;
        give_number(bench, (paper_real)paper_reset(&bench->controller, &parameters, adapt));
    } else if (block == POST_PARAMETERS) {
        give_number(bench, (paper_real)paper_post_parameters(&bench->controller, &parameters));
    } else {
        give_number(bench, (paper_real)paper_set_parameters(&bench->controller, &parameters));
    }
}

static void probe_guidance(workbench *bench)
{
    take(bench, &bench->request, sizeof bench->request);
    bench->status =
        paper_guidance_solve(&bench->controller.guidance, &bench->request, &bench->solution);
    give_number(bench, (paper_real)(bench->status & PAPER_FAULTS));
    give(bench, bench->solution.commands, sizeof bench->solution.commands);
}

/* The reference has no budget. So a step that ran out, and is timed as such, is made again. */
static void step_in_full(workbench *bench, const paper_input *input, paper_output *output)
{
#if PAPER_BUDGET < INT32_MAX
    bench->before = bench->controller;
#endif
    paper_step(&bench->controller, input, output);
#if PAPER_BUDGET < INT32_MAX
    if (output->status & PAPER_WORK_DEFERRED) {
        bench->controller = bench->before;
        bench->controller.budget = INT32_MAX;
        (paper_step)(&bench->controller, input, output);
        bench->controller.budget = PAPER_BUDGET;
    }
#endif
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
    step_in_full(bench, &input, &output);
    give_number(bench, (paper_real)(output.status & PAPER_SOFTENED));
    give_number(
        bench, (paper_real)(output.status >> 1 & 0xffffffu)); /* Single precision holds 24 bits. */
    give_number(bench,
        (paper_real)(output.ok + 2 * output.path_changed + 4 * output.mode +
            32 * (int)(output.status >> 25 | output.more_status << 7)));
    give_number(bench, output.heading);
    give_number(bench, output.speed_ratio);
    const paper_expectation *expected = &bench->controller.estimator.expected;
    give_number(bench,
        expected->change[0] + 2 * expected->change[1] + 3 * expected->change[2] +
            expected->speed_ratio + expected->climb_error + 4 * expected->carried);
    give_estimates(bench);
    give_number(bench, output.rate_limit);
    give_number(bench, output.predicted_theta);
    give_number(bench, output.predicted_phi);
    give_number(bench, output.heading_command);
    give_number(bench, (paper_real)output.path_index);
    give_number(bench, output.steering);
    bench->out = give_checked_fields(&output, bench->out);

    if (take_number(bench) > 0) {
        const paper_real command_error = output.heading_command - take_number(bench);
        correct_history(bench, command_error, output.steering - take_number(bench));
    }
}

static void probe_wish(workbench *bench)
{
    (void)bench;
}

static void probe_plan(workbench *bench)
{
    const bool has_plan = paper_get_plan(&bench->controller, &bench->plan);
    give_number(bench, (paper_real)has_plan);
    give(bench, &bench->plan, has_plan ? sizeof bench->plan : 0);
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
        paper_forecast(&bench->controller, in[0], in[1], out);
        return PAPER_STATES;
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
        give_number(bench, (paper_real)paper_set_mode(&bench->controller, (int)take_number(bench)));
        break;
    default:
        break;
    }
    return (int)(bench->out - out);
}
