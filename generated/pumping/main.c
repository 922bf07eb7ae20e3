/* An example: flies the controller against a toy kite, and prints the track. */
#include <math.h>
#include <stdio.h>

#include "pumping.h"

/* ---- The crew's orders. The controller takes each up at the next safe moment. ---- */

static const struct {
    uint32_t step;
    int mode;
} timetable[] = {
    {0, PUMPING_PUMP},
    {9000, PUMPING_FIGURE},
    {12000, PUMPING_PARK},
    {15000, PUMPING_FIGURE},
};

enum { STEPS = 18000, STEPS_PER_LINE = 50 };

static void give_orders(pumping_controller *controller, uint32_t step)
{
    for (size_t i = 0; i < sizeof timetable / sizeof *timetable; i++) {
        if (timetable[i].step == step) {
            pumping_set_mode(controller, timetable[i].mode);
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
#define DEPOWERED 0.55 /* the share of the glide ratio and of the force that depower takes */
#define FIRST_FORCE 346.0 /* N */

enum { DELAY_SAMPLES = 70 };

static struct {
    pumping_real theta, phi, heading; /* rad */
    pumping_real line_length; /* m */
    pumping_real travel; /* rad per sample, at the start */
    pumping_real turn; /* rad per sample and unit of steering, at that speed */
    pumping_real trim;
    pumping_real wind; /* m per sample */
    pumping_real downwind; /* rad */
    pumping_real force; /* N */
    pumping_real in_transit[DELAY_SAMPLES];
    int oldest;
} kite;

/* It starts on the path, at the speed that the path starts with. */
static void launch_kite(const pumping_controller *controller)
{
    pumping_path_point start[2];
    pumping_get_path(controller, start, 2);
    kite.theta = start[0].state[0];
    kite.phi = start[0].state[1];
    kite.heading = start[0].heading;
    kite.line_length = 117.5;
    kite.travel = hypot(
        start[1].state[0] - kite.theta, cos(kite.theta) * (start[1].state[1] - kite.phi));
    kite.turn = PUMPING_SAMPLE_TIME * pumping_get_parameters(controller).gain;
    kite.travel *= 1.07; /* The path starts in a climb, where the spec's kite is slow. */
    kite.trim = pumping_get_parameters(controller).trim;
    kite.downwind = 0.0;
    kite.wind = kite.travel * 90.0 /
        (GLIDE_RATIO * cos(kite.theta) * cos(kite.phi - kite.downwind));
    kite.force = FIRST_FORCE;
}

static pumping_input read_sensors(void)
{
    const pumping_input input = {
        .theta = kite.theta,
        .phi = kite.phi,
        .line_length = kite.line_length,
        .has_heading = false, /* The controller estimates it from the line angles. */
        .has_tether_force = true,
        .tether_force = kite.force, /* N; -100000 to 1e+08 */
    };
    return input;
}

static void drive_actuator(const pumping_output *output)
{
    const pumping_real aside = kite.phi - kite.downwind, drift = kite.wind / kite.line_length;
    const pumping_real reeled = PUMPING_SAMPLE_TIME * output->reel_speed; /* m */
    const pumping_real power = 1 - DEPOWERED * output->depower;
    const pumping_real along_line =
        drift * cos(kite.theta) * cos(aside) - reeled / kite.line_length;
    const pumping_real travel = power * GLIDE_RATIO * along_line;
    const pumping_real airspeed = /* over that at the start */
        travel * kite.line_length / (kite.travel * 90.0);
    kite.force = FIRST_FORCE * power * airspeed * airspeed;
    kite.line_length += reeled;
    kite.phi += (travel * sin(kite.heading) - drift * sin(aside)) / cos(kite.theta);
    kite.theta += travel * cos(kite.heading) - drift * sin(kite.theta) * cos(aside);
    kite.heading += kite.turn * airspeed * kite.in_transit[kite.oldest];
    kite.in_transit[kite.oldest] = output->steering + kite.trim;
    kite.oldest = (kite.oldest + 1) % DELAY_SAMPLES;
}

#define MORE_COLUMNS ",mode,line_length_m,force_N,reel_speed_m_s,depower"

/* Ends a line of the track. A change of mode is told in words, on a line of its own. */
static void print_more_columns(const pumping_output *output)
{
    static const char *const names[] = {
        [PUMPING_ACQUIRING] = "acquiring",
        [PUMPING_FIGURE] = "figure",
        [PUMPING_PARK] = "park",
        [PUMPING_RETRACT] = "retract",
        [PUMPING_DIVE] = "dive",
        [PUMPING_RECOVER] = "recover",
        [PUMPING_BLIND] = "blind",
    };
    static int told = -1;
    printf(",%d,%.2f,%.0f,%.3f,%.3f\n", output->mode, (double)kite.line_length, (double)kite.force,
        (double)output->reel_speed, (double)output->depower);
    if (output->mode != told) {
        printf("# %s\n", names[output->mode]);
        told = output->mode;
    }
}

int main(void)
{
    static pumping_controller controller;
    if (pumping_init(&controller) & (PUMPING_PATH_FAILED | PUMPING_SOLVER_FAILED)) {
        fputs("the controller could not start\n", stderr);
        return 1;
    }
    launch_kite(&controller);

    puts("time_s,theta_rad,phi_rad,heading_command_rad,steering" MORE_COLUMNS);
    for (uint32_t step = 0; step < STEPS; step++) {
        give_orders(&controller, step);
        const pumping_input input = read_sensors();
        pumping_output output;
        pumping_step(&controller, &input, &output);
        drive_actuator(&output);

        if (!output.ok) {
            fprintf(stderr, "step %d: status 0x%lx\n", (int)step, (unsigned long)output.status);
        }
        if (step % STEPS_PER_LINE == 0) {
            printf("%.2f,%.4f,%.4f,%.4f,%.4f", step * (double)PUMPING_SAMPLE_TIME, (double)input.theta,
                (double)input.phi, (double)output.heading_command, (double)output.steering);
            print_more_columns(&output);
        }
    }
    pumping_free(&controller);
    return 0;
}
