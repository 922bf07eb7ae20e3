/* An example: flies the controller against a toy kite, and prints the track. */
#include <math.h>
#include <stdio.h>

#include "autopilot.h"

/* ---- The crew's orders. The controller takes each up at the next safe moment. ---- */

static const struct {
    uint32_t step;
    int mode;
} timetable[] = {
    {0, AUTOPILOT_FIGURE},
    {3000, AUTOPILOT_PARK},
    {6000, AUTOPILOT_FIGURE},
};

enum { STEPS = 9000, STEPS_PER_LINE = 50 };

static void give_orders(autopilot_controller *controller, uint32_t step)
{
    for (size_t i = 0; i < sizeof timetable / sizeof *timetable; i++) {
        if (timetable[i].step == step) {
            autopilot_set_mode(controller, timetable[i].mode);
        }
    }
}

/*
 * ---- The toy kite. ----
 *
 * It has no weight. The wind along its line drives it along its nose, and the rest of the wind
 * carries it toward the middle of the window. It turns by the steering of one delay ago.
 */

#define GLIDE_RATIO 3.0

enum { DELAY_SAMPLES = 70 };

static struct {
    autopilot_real theta, phi, heading; /* rad */
    autopilot_real line_length; /* m */
    autopilot_real travel; /* rad per sample, at the start */
    autopilot_real turn; /* rad per sample and unit of steering, at that speed */
    autopilot_real trim;
    autopilot_real wind; /* m per sample */
    autopilot_real downwind; /* rad */
    autopilot_real in_transit[DELAY_SAMPLES];
    int oldest;
} kite;

/* It starts on the path, at the speed that the path starts with. */
static void launch_kite(const autopilot_controller *controller)
{
    autopilot_path_point start[2];
    autopilot_get_path(controller, start, 2);
    kite.theta = start[0].state[0];
    kite.phi = start[0].state[1];
    kite.heading = start[0].heading;
    kite.line_length = 90.0;
    kite.travel = hypot(
        start[1].state[0] - kite.theta, cos(kite.theta) * (start[1].state[1] - kite.phi));
    kite.turn = AUTOPILOT_SAMPLE_TIME * autopilot_get_parameters(controller).gain;
    kite.travel *= 1.11; /* The path starts in a climb, where the spec's kite is slow. */
    kite.trim = autopilot_get_parameters(controller).trim;
    kite.downwind = 0.0;
    kite.wind = kite.travel * 90.0 /
        (GLIDE_RATIO * cos(kite.theta) * cos(kite.phi - kite.downwind));
}

static autopilot_input read_sensors(void)
{
    const autopilot_input input = {
        .theta = kite.theta,
        .phi = kite.phi,
        .line_length = kite.line_length,
        .has_heading = false, /* The controller estimates it from the line angles. */
    };
    return input;
}

static void drive_actuator(const autopilot_output *output)
{
    const autopilot_real aside = kite.phi - kite.downwind, drift = kite.wind / kite.line_length;
    const autopilot_real travel = GLIDE_RATIO * drift * cos(kite.theta) * cos(aside);
    const autopilot_real airspeed = travel / kite.travel; /* over that at the start */
    kite.phi += (travel * sin(kite.heading) - drift * sin(aside)) / cos(kite.theta);
    kite.theta += travel * cos(kite.heading) - drift * sin(kite.theta) * cos(aside);
    kite.heading += kite.turn * airspeed * kite.in_transit[kite.oldest];
    kite.in_transit[kite.oldest] = output->steering + kite.trim;
    kite.oldest = (kite.oldest + 1) % DELAY_SAMPLES;
}

#define MORE_COLUMNS ",mode"

/* Ends a line of the track. A change of mode is told in words, on a line of its own. */
static void print_more_columns(const autopilot_output *output)
{
    static const char *const names[] = {
        [AUTOPILOT_ACQUIRING] = "acquiring",
        [AUTOPILOT_FIGURE] = "figure",
        [AUTOPILOT_PARK] = "park",
        [AUTOPILOT_RETRACT] = "retract",
        [AUTOPILOT_DIVE] = "dive",
        [AUTOPILOT_RECOVER] = "recover",
        [AUTOPILOT_BLIND] = "blind",
    };
    static int told = -1;
    printf(",%d\n", output->mode);
    if (output->mode != told) {
        printf("# %s\n", names[output->mode]);
        told = output->mode;
    }
}

int main(void)
{
    static autopilot_controller controller;
    if (autopilot_init(&controller) & (AUTOPILOT_PATH_FAILED | AUTOPILOT_SOLVER_FAILED)) {
        fputs("the controller could not start\n", stderr);
        return 1;
    }
    launch_kite(&controller);

    puts("time_s,theta_rad,phi_rad,heading_command_rad,steering" MORE_COLUMNS);
    for (uint32_t step = 0; step < STEPS; step++) {
        give_orders(&controller, step);
        const autopilot_input input = read_sensors();
        autopilot_output output;
        autopilot_step(&controller, &input, &output);
        drive_actuator(&output);

        if (!output.ok) {
            fprintf(stderr, "step %d: status 0x%lx\n", (int)step, (unsigned long)output.status);
        }
        if (step % STEPS_PER_LINE == 0) {
            printf("%.2f,%.4f,%.4f,%.4f,%.4f", step * (double)AUTOPILOT_SAMPLE_TIME, (double)input.theta,
                (double)input.phi, (double)output.heading_command, (double)output.steering);
            print_more_columns(&output);
        }
    }
    autopilot_free(&controller);
    return 0;
}
