/* An example: flies the controller against a toy kite, and prints the track. */
#include <math.h>
#include <stdio.h>

#include "paper.h"

/* ---- The crew's orders. The controller takes each up at the next safe moment. ---- */

static const struct {
    uint32_t step;
    int mode;
} timetable[] = {
    {0, PAPER_FIGURE},
};

enum { STEPS = 3000, STEPS_PER_LINE = 50 };

static void give_orders(paper_controller *controller, uint32_t step)
{
    for (size_t i = 0; i < sizeof timetable / sizeof *timetable; i++) {
        if (timetable[i].step == step) {
            paper_set_mode(controller, timetable[i].mode);
        }
    }
}

/* ---- The toy kite: it keeps one speed, and turns by the steering of one delay ago. ---- */

enum { DELAY_SAMPLES = 70 };

static struct {
    paper_real theta, phi, heading; /* rad */
    paper_real line_length; /* m */
    paper_real travel; /* rad per sample, at the start */
    paper_real turn; /* rad per sample and unit of steering, at that speed */
    paper_real in_transit[DELAY_SAMPLES];
    int oldest;
} kite;

/* It starts on the path, at the speed that the path starts with. */
static void launch_kite(const paper_controller *controller)
{
    paper_path_point start[2];
    paper_get_path(controller, start, 2);
    kite.theta = start[0].state[0];
    kite.phi = start[0].state[1];
    kite.heading = start[0].heading;
    kite.line_length = 90.0;
    kite.travel = hypot(
        start[1].state[0] - kite.theta, cos(kite.theta) * (start[1].state[1] - kite.phi));
    kite.turn = PAPER_SAMPLE_TIME * paper_get_parameters(controller).gain;
}

static paper_input read_sensors(void)
{
    const paper_input input = {
        .theta = kite.theta,
        .phi = kite.phi,
        .line_length = kite.line_length,
        .has_heading = false, /* The controller estimates it from the line angles. */
    };
    return input;
}

static void drive_actuator(const paper_output *output)
{
    kite.phi += kite.travel * sin(kite.heading) / cos(kite.theta);
    kite.theta += kite.travel * cos(kite.heading);
    kite.heading += kite.turn * kite.in_transit[kite.oldest];
    kite.in_transit[kite.oldest] = output->steering;
    kite.oldest = (kite.oldest + 1) % DELAY_SAMPLES;
}

#define MORE_COLUMNS ""

/* Ends a line of the track. */
static void print_more_columns(const paper_output *output)
{
    (void)output;
    putchar('\n');
}

int main(void)
{
    static paper_controller controller;
    if (paper_init(&controller) & (PAPER_PATH_FAILED | PAPER_SOLVER_FAILED)) {
        fputs("the controller could not start\n", stderr);
        return 1;
    }
    launch_kite(&controller);

    puts("time_s,theta_rad,phi_rad,heading_command_rad,steering" MORE_COLUMNS);
    for (uint32_t step = 0; step < STEPS; step++) {
        give_orders(&controller, step);
        const paper_input input = read_sensors();
        paper_output output;
        paper_step(&controller, &input, &output);
        drive_actuator(&output);

        if (!output.ok) {
            fprintf(stderr, "step %d: status 0x%lx\n", (int)step, (unsigned long)output.status);
        }
        if (step % STEPS_PER_LINE == 0) {
            printf("%.2f,%.4f,%.4f,%.4f,%.4f", step * (double)PAPER_SAMPLE_TIME, (double)input.theta,
                (double)input.phi, (double)output.heading_command, (double)output.steering);
            print_more_columns(&output);
        }
    }
    paper_free(&controller);
    return 0;
}
