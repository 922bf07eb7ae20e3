/*
 * Flies the example's kite with the black box and the link, and prints what they add to each step.
 * A twin of the controller makes the same step without the box. uplink.h has the ground's bytes.
 */
#define main example_main
#include "main.c"
#undef main

#include "pumping_box.h"
#include "pumping_link.h"
#include "selftest/pumping_stopwatch.h"
#include "uplink.h"

static pumping_controller controller, twin;
static pumping_box box;
static pumping_link links[2]; /* without and with signing */
static uint8_t ring[4096], bytes[PUMPING_LINK_ROOM];

int main(void)
{
    const uint32_t calibration = stopwatch_calibration();
    pumping_box_init(&box, &controller, ring, sizeof ring);
    pumping_link_init(&links[0], NULL);
    pumping_link_init(&links[1], NULL);
    pumping_link_sign(&links[1], KEY, 0);
    launch_kite(&controller);
    for (uint32_t step = 0; step < FLOWN; step++) {
        const pumping_input input = read_sensors();
        pumping_output output;
        twin = controller;
        stopwatch_start();
        pumping_step(&twin, &input, &output);
        const uint32_t plain = stopwatch_stop();
        stopwatch_start();
        pumping_box_step(&box, &controller, &input, &output);
        pumping_box_read(&box, bytes, 256);
        printf("@ %lu %ld", (unsigned long)calibration, (long)(stopwatch_stop() - plain));
        for (int signs = 0; signs < 2; signs++) {
            const size_t count = step % 100 == 0 ? UPLINK[signs][step / 100].count : 0;
            stopwatch_start();
            const bool obeyed = pumping_link_receive(
                &links[signs], &controller, UPLINK[signs][step / 100].bytes, count);
            const size_t sent =
                pumping_link_send(&links[signs], &controller, &input, &output, bytes, sizeof bytes);
            printf(" %lu %d %d", (unsigned long)stopwatch_stop(), obeyed, (int)sent);
        }
        printf("\n");
        drive_actuator(&output);
    }
    return 0;
}
