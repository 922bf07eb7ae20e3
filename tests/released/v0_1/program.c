/* A user's program for the whole C interface of 0.1.0. It prints what it finds amiss. */
#include <math.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>

#include "paper.h"

static int failures;

#define EXPECT(condition) \
    ((condition) ? (void)0 : (void)(failures++, printf("line %d: %s\n", __LINE__, #condition)))

/* The structs as they were released. New fields may only follow. */
typedef struct {
    paper_real alpha_L, alpha_G, gain, delay;
} released_parameters;

typedef struct {
    paper_real theta, phi, line_length, heading, applied_steering;
    bool has_heading, has_applied_steering;
} released_input;

typedef struct {
    paper_real steering, heading_command, rate_limit, heading, speed_ratio;
    paper_real predicted_theta, predicted_phi;
    int path_index, iterations;
    uint32_t status;
    bool path_changed, ok;
} released_output;

typedef struct {
    paper_real state[2], heading;
} released_path_point;

typedef struct {
    released_parameters parameters;
    paper_real line_length, start[2], previous_command, rate_limit;
    paper_real path_states[31][2], path_headings[30];
} released_guidance_request;

typedef struct {
    paper_real commands[30];
    int iterations;
} released_guidance_solution;

#define SAME(type, field) \
    EXPECT(offsetof(paper_##type, field) == offsetof(released_##type, field) && \
        sizeof(((paper_##type *)0)->field) == sizeof(((released_##type *)0)->field))

static void check_layouts(void)
{
    SAME(parameters, alpha_L), SAME(parameters, alpha_G), SAME(parameters, gain);
    SAME(parameters, delay);
    SAME(input, theta), SAME(input, phi), SAME(input, line_length), SAME(input, heading);
    SAME(input, applied_steering), SAME(input, has_heading), SAME(input, has_applied_steering);
    SAME(output, steering), SAME(output, heading_command), SAME(output, rate_limit);
    SAME(output, heading), SAME(output, speed_ratio), SAME(output, predicted_theta);
    SAME(output, predicted_phi), SAME(output, path_index), SAME(output, iterations);
    SAME(output, status), SAME(output, path_changed), SAME(output, ok);
    SAME(path_point, state), SAME(path_point, heading);
    SAME(guidance_request, parameters), SAME(guidance_request, line_length);
    SAME(guidance_request, start), SAME(guidance_request, previous_command);
    SAME(guidance_request, rate_limit), SAME(guidance_request, path_states);
    SAME(guidance_request, path_headings);
    SAME(guidance_solution, commands), SAME(guidance_solution, iterations);
}

static void check_constants(void)
{
    const paper_status bits[] = {PAPER_SOFTENED, PAPER_PATH_DOES_NOT_FIT, PAPER_PATH_FAILED,
        PAPER_BAD_PARAMETERS, PAPER_SOLVER_CAPPED, PAPER_SOLVER_FAILED, PAPER_BAD_MEASUREMENT,
        PAPER_MEASUREMENT_JUMP, PAPER_MEASUREMENT_LOST, PAPER_HEADING_UNKNOWN,
        PAPER_PARAMETERS_UPDATED, PAPER_FIT_DAMPED, PAPER_FIT_REJECTED, PAPER_MEASUREMENT_FROZEN};
    for (unsigned bit = 0; bit < sizeof bits / sizeof *bits; bit++) {
        EXPECT(bits[bit] == 1u << bit);
    }
    EXPECT(PAPER_OK == 0 && (PAPER_FAULTS & 0x3fffu) == 0x0170u);
    EXPECT(PAPER_STATES == 2 && PAPER_HORIZON == 30 && PAPER_ADAPT == 1);
    EXPECT(PAPER_SAMPLE_TIME == (paper_real)0.01);
}

enum { MOST_POINTS = 4000, DELAY = 70 };
static paper_controller controller;
static paper_path_point path[MOST_POINTS];

/* Flies the paper's model for 20 s from the path's start, and returns the last output. */
static paper_output fly(bool has_heading)
{
    const int length = paper_get_path(&controller, path, MOST_POINTS);
    double theta = path[0].state[0], phi = path[0].state[1], heading = path[0].heading;
    double sent[DELAY] = {0}, widest = 0;
    paper_output output;
    for (int step = 0; step < 2000; step++) {
        paper_input input = {0};
        input.theta = (paper_real)theta, input.phi = (paper_real)phi, input.line_length = 90;
        input.heading = (paper_real)heading, input.has_heading = has_heading;
        paper_step(&controller, &input, &output);
        EXPECT(output.ok && output.path_index >= 0 && output.path_index < length);
        EXPECT(step > 0 || ((output.status & PAPER_HEADING_UNKNOWN) == 0) == has_heading);
        const double speed = 0.22 * cos(theta) * cos(phi) - 0.03 * cos(heading);
        phi += 0.01 * speed * sin(heading) / cos(theta);
        theta += 0.01 * speed * cos(heading);
        heading += 0.01 * sent[step % DELAY];
        sent[step % DELAY] = output.steering;
        widest = fmax(widest, fabs(phi));
    }
    EXPECT(widest > 0.1 && widest < 0.7 && fabs(theta - 0.55) < 0.3);
    EXPECT(fabs(output.heading - heading) < 0.1 && fabs(output.speed_ratio - 1.0) < 0.1);
    EXPECT(fabs(output.heading_command) <= 2.5 && output.rate_limit > 0 && output.iterations >= 0);
    EXPECT(hypot(output.predicted_theta - theta, output.predicted_phi - phi) < 0.2);

    paper_real soon[PAPER_STATES];
    paper_forecast(&controller, PAPER_SAMPLE_TIME, output.steering, soon);
    EXPECT(hypot(soon[0] - theta, soon[1] - phi) < 1e-3);
    return output;
}

static void check_parameters(void)
{
    paper_parameters parameters = paper_default_parameters();
    EXPECT(parameters.alpha_L == (paper_real)0.22 && parameters.gain == 1);
    parameters.gain = 1.25;
    EXPECT(paper_set_parameters(&controller, &parameters) == PAPER_OK);
    parameters.delay = -1;
    EXPECT(paper_set_parameters(&controller, &parameters) == PAPER_BAD_PARAMETERS);
    EXPECT(paper_reset(&controller, &parameters, true) == PAPER_BAD_PARAMETERS);
    EXPECT(paper_get_parameters(&controller).gain == 1.25);
}

static void check_faults(void)
{
    const paper_input blind = {.theta = NAN, .line_length = 90, .has_applied_steering = true};
    paper_output output;
    paper_step(&controller, &blind, &output);
    EXPECT(!output.ok && (output.status & PAPER_FAULTS) == PAPER_BAD_MEASUREMENT);
    for (int step = 0; step < 110; step++) {
        paper_step(&controller, &blind, &output);
    }
    EXPECT((output.status & PAPER_MEASUREMENT_LOST) && isfinite(output.steering));
}

static void check_guidance(void)
{
    static paper_guidance guidance;
    static paper_guidance_request request;
    paper_guidance_solution solution;
    request.parameters = paper_default_parameters();
    request.line_length = 90, request.rate_limit = 2, request.previous_command = path[0].heading;
    memcpy(request.start, path[0].state, sizeof request.start);
    for (int k = 0; k <= PAPER_HORIZON; k++) {
        memcpy(request.path_states[k], path[k].state, sizeof request.start);
        request.path_headings[k % PAPER_HORIZON] = path[k % PAPER_HORIZON].heading;
    }
    EXPECT(paper_guidance_init(&guidance) == PAPER_OK);
    EXPECT(paper_guidance_solve(&guidance, &request, &solution) == PAPER_OK);
    EXPECT(fabs(solution.commands[20] - path[20].heading) < 1e-2 && solution.iterations >= 0);
    paper_guidance_free(&guidance);
}

int main(void)
{
    check_layouts();
    check_constants();
    EXPECT(paper_init(&controller) == PAPER_OK);
    EXPECT(paper_get_path(&controller, NULL, 0) > PAPER_HORIZON);
    paper_real steering[3];
    for (int flight = 0; flight < 3; flight++) {
        EXPECT(paper_reset(&controller, NULL, false) == PAPER_OK);
        steering[flight] = fly(flight != 1).steering;
    }
    EXPECT(steering[0] == steering[2]);
    check_guidance();
    check_parameters();
    check_faults();
    paper_free(&controller);
    return failures > 0;
}
