/*
 * A user's program for the whole C interface of 0.2.0, on a build of `pumping`. It prints what it
 * finds amiss. The structs' layouts are compared with the stored header, by the tests.
 */
#include <math.h>
#include <stdio.h>

#include "pumping.h"

static int failures;

#define EXPECT(condition) \
    ((condition) ? (void)0 : (void)(failures++, printf("line %d: %s\n", __LINE__, #condition)))

static void check_constants(void)
{
    const pumping_status bits[] = {PUMPING_SOFTENED, PUMPING_PATH_DOES_NOT_FIT, PUMPING_PATH_FAILED,
        PUMPING_BAD_PARAMETERS, PUMPING_SOLVER_CAPPED, PUMPING_SOLVER_FAILED,
        PUMPING_BAD_MEASUREMENT, PUMPING_MEASUREMENT_JUMP, PUMPING_MEASUREMENT_LOST,
        PUMPING_HEADING_UNKNOWN, PUMPING_PARAMETERS_UPDATED, PUMPING_FIT_DAMPED,
        PUMPING_FIT_REJECTED, PUMPING_MEASUREMENT_FROZEN, PUMPING_MEASUREMENT_BIASED,
        PUMPING_HEADING_LOST, PUMPING_PATH_STALE, PUMPING_MODEL_FAILED, PUMPING_NOT_FOLLOWING,
        PUMPING_SATURATED, PUMPING_STEERING_REVERSED, PUMPING_LINES_TWISTED, PUMPING_GROUND_AHEAD,
        PUMPING_TOO_SLOW, PUMPING_NOT_READY, PUMPING_BUSY, PUMPING_CANNOT_PARK, PUMPING_FORCE_LOST,
        PUMPING_WORK_DEFERRED};
    for (unsigned bit = 0; bit < sizeof bits / sizeof *bits; bit++) {
        EXPECT(bits[bit] == 1u << bit);
    }
    EXPECT(PUMPING_OK == 0 && (PUMPING_FAULTS & 0x1fffffffu) == 0x9ffc170u);
    EXPECT(sizeof(pumping_status) == 4 && (pumping_status)-1 > 0);

    const int modes[] = {PUMPING_ACQUIRING, PUMPING_FIGURE, PUMPING_PARK, PUMPING_RETRACT,
        PUMPING_DIVE, PUMPING_RECOVER, PUMPING_BLIND, PUMPING_PUMP};
    for (int number = 0; number < 8; number++) {
        EXPECT(modes[number] == number);
    }
    EXPECT(PUMPING_STATES == 2 && PUMPING_HORIZON == 30 && PUMPING_ADAPT == 1);
    EXPECT(PUMPING_SAMPLE_TIME == 0.01 && PUMPING_STAGE_TIME == 0.15);
}

enum { DELAY = 70, MOST_POINTS = 4000 };
static pumping_controller controller;
static pumping_path_point path[MOST_POINTS];

/* The spec's own model, on a line of 90 m and what the winch has paid out. */
static struct {
    double theta, phi, heading, paid_out, sent[DELAY];
    int steps;
} kite;

static pumping_output fly(int steps, double force)
{
    pumping_output output = {0};
    while (steps-- > 0) {
        pumping_input input = {0};
        input.theta = kite.theta, input.phi = kite.phi, input.line_length = 90 + kite.paid_out;
        input.heading = kite.heading, input.has_heading = true;
        input.applied_steering = kite.sent[(kite.steps + DELAY - 1) % DELAY];
        input.has_applied_steering = true;
        input.tether_force = force + sin(kite.steps), input.has_tether_force = true;
        pumping_step(&controller, &input, &output);

        const double airspeed = 0.22 * cos(kite.theta) * cos(kite.phi);
        const double speed = airspeed - 0.01 * cos(kite.heading);
        double *const sent = &kite.sent[kite.steps++ % DELAY];
        const double step = 0.01 * 90 / (90 + kite.paid_out); /* Angles go as 1 / length. */
        kite.phi += step * (speed * sin(kite.heading) - 0.045 * sin(kite.phi)) / cos(kite.theta);
        kite.theta += step * (speed * cos(kite.heading) - 0.045 * sin(kite.theta) * cos(kite.phi));
        kite.heading += 0.01 * (airspeed / 0.18 * *sent + 0.2 * sin(kite.heading));
        kite.paid_out += 0.01 * output.reel_speed;
        *sent = output.steering;
    }
    return output;
}

static void check_before_init(void)
{
    const pumping_input input = {.theta = 0.5, .line_length = 90};
    pumping_output output;
    pumping_step(&controller, &input, &output);
    EXPECT((output.status & PUMPING_NOT_READY) && !output.ok && output.steering == 0);
    EXPECT(pumping_set_mode(&controller, PUMPING_PARK) == PUMPING_NOT_READY);
}

static void check_figure(void)
{
    pumping_plan plan;
    EXPECT(!pumping_get_plan(&controller, &plan));
    const int length = pumping_get_path(&controller, path, MOST_POINTS);
    kite.theta = path[0].state[0], kite.phi = path[0].state[1], kite.heading = path[0].heading;

    const pumping_output output = fly(1500, 600);
    EXPECT(output.ok && !(output.status & PUMPING_FAULTS) && output.mode == PUMPING_FIGURE);
    EXPECT(fabs(output.steering) <= 3 && fabs(kite.phi) < 0.7 && fabs(kite.theta - 0.4) < 0.25);
    EXPECT(output.reel_speed > 0 && output.reel_speed <= 4);
    EXPECT(output.depower >= 0 && output.depower <= 1);
    EXPECT(fabs(output.heading - kite.heading) < 0.1 && fabs(output.speed_ratio - 1) < 0.2);
    EXPECT(isfinite(output.heading_command) && output.rate_limit > 0 && output.iterations >= 0);
    EXPECT(hypot(output.predicted_theta - kite.theta, output.predicted_phi - kite.phi) < 0.2);
    EXPECT(length > 0 && output.path_index >= 0 && output.path_index < MOST_POINTS);

    EXPECT(pumping_get_plan(&controller, &plan) && fabs(plan.commands[PUMPING_HORIZON - 1]) <= 3);
    EXPECT(fabs(plan.states[0][0] - output.predicted_theta) < 0.05);
    pumping_real soon[PUMPING_STATES];
    pumping_forecast(&controller, PUMPING_SAMPLE_TIME, output.steering, soon);
    EXPECT(hypot(soon[0] - kite.theta, soon[1] - kite.phi) < 1e-2);
}

static void check_parameters(void)
{
    pumping_parameters wanted = pumping_get_parameters(&controller);
    wanted.max_force = 1500;
    EXPECT(pumping_set_parameters(&controller, &wanted) == PUMPING_OK);
    wanted.shortest_line = wanted.longest_line + 1;
    EXPECT(pumping_reset(&controller, &wanted, true) == PUMPING_BAD_PARAMETERS);
    wanted.shortest_line = -1;
    EXPECT(pumping_post_parameters(&controller, &wanted) == PUMPING_BAD_PARAMETERS);

    wanted.shortest_line = NAN, wanted.elevation = 0.5;
    EXPECT(pumping_post_parameters(&controller, &wanted) == PUMPING_OK);
    EXPECT(pumping_post_parameters(&controller, &wanted) == PUMPING_BUSY);
    bool path_changed = false;
    for (int step = 0; step < 500; step++) {
        path_changed |= fly(1, 600).path_changed;
    }
    const pumping_parameters now = pumping_get_parameters(&controller);
    EXPECT(
        path_changed && now.elevation == 0.5 && now.shortest_line == 80 && now.max_force == 1500);
}

static void check_orders(void)
{
    EXPECT(pumping_set_mode(&controller, PUMPING_DIVE) == PUMPING_BAD_PARAMETERS);
    EXPECT(pumping_set_mode(&controller, PUMPING_PARK) == PUMPING_OK);
    EXPECT(fly(2500, 300).mode == PUMPING_PARK && kite.theta > 0.9);
    EXPECT(pumping_set_mode(&controller, PUMPING_FIGURE) == PUMPING_OK);
    EXPECT(fly(4000, 300).mode == PUMPING_FIGURE && kite.theta < 0.8);
    EXPECT(pumping_set_mode(&controller, PUMPING_PUMP) == PUMPING_OK);

    const pumping_output output = fly(400, NAN);
    EXPECT((output.status & PUMPING_FORCE_LOST) && !output.ok && output.reel_speed == 0);
}

static void check_guidance(void)
{
    static pumping_guidance guidance;
    static pumping_guidance_request request;
    pumping_guidance_solution solution;
    request.parameters = pumping_default_parameters();
    request.line_length = 90, request.previous_command = 0, request.rate_limit = 2;
    request.speed_ratio = 1, request.drift = 0, request.aloft_wind = 0, request.aloft_speed = 0;
    request.signals[0] = 300, request.guess[0] = 0;
    request.start[0] = 0.5, request.start[PUMPING_STATES] = 1.5;
    for (int k = 0; k <= PUMPING_HORIZON; k++) {
        request.path_states[k][0] = 0.8;
    }
    EXPECT(pumping_guidance_init(&guidance) == PUMPING_OK);
    EXPECT(!(pumping_guidance_solve(&guidance, &request, &solution) & PUMPING_FAULTS));
    EXPECT(solution.commands[0] < 0 && solution.commands[0] > -0.3001 && solution.iterations >= 0);
    pumping_guidance_free(&guidance);
}

int main(void)
{
    check_constants();
    check_before_init();
    EXPECT(pumping_init(&controller) == PUMPING_OK);
    EXPECT(pumping_reset(&controller, NULL, false) == PUMPING_OK);
    check_figure();
    check_parameters();
    check_orders();
    check_guidance();
    pumping_free(&controller);
    check_before_init();
    return failures > 0;
}
