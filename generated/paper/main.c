/* An example: flies the controller for 30 s against a toy kite, and prints the track. */
#include <math.h>
#include <stdio.h>

#include "paper.h"

enum { DELAY_SAMPLES = 70, STEPS = 3000, STEPS_PER_LINE = 50 };

int main(void)
{
    static paper_controller controller;
    if (paper_init(&controller) & (PAPER_PATH_FAILED | PAPER_SOLVER_FAILED)) {
        fputs("the controller could not start\n", stderr);
        return 1;
    }

    /* The toy kite starts on the path, and keeps the speed that the path starts with. */
    paper_path_point start[2];
    paper_get_path(&controller, start, 2);
    double theta = start[0].state[0], phi = start[0].state[1], heading = start[0].heading;
    const double travel = hypot((double)start[1].state[0] - theta, /* rad per sample */
        cos(theta) * ((double)start[1].state[1] - phi));
    const double turn = (double)(PAPER_SAMPLE_TIME * paper_get_parameters(&controller).gain);
    static double in_transit[DELAY_SAMPLES];

    puts("time_s,theta_rad,phi_rad,heading_command_rad,steering");
    for (int step = 0; step < STEPS; step++) {
        const paper_input input = {
            .theta = (paper_real)theta,
            .phi = (paper_real)phi,
            .line_length = 90.0,
            .has_heading = false, /* The controller estimates it from the line angles. */
        };
        paper_output output;
        paper_step(&controller, &input, &output);
        if (!output.ok) {
            fprintf(stderr, "step %d: status 0x%lx\n", step, (unsigned long)output.status);
        }
        if (step % STEPS_PER_LINE == 0) {
            printf("%.2f,%.4f,%.4f,%.4f,%.4f\n", step * (double)PAPER_SAMPLE_TIME, theta, phi,
                (double)output.heading_command, (double)output.steering);
        }

        phi += travel * sin(heading) / cos(theta);
        theta += travel * cos(heading);
        heading += turn * in_transit[step % DELAY_SAMPLES];
        in_transit[step % DELAY_SAMPLES] = output.steering;
    }
    paper_free(&controller);
    return 0;
}
