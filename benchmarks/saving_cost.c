/* Flies the example's kite for a while, and then times a save and a restore. */
#define main example_main
#include "main.c"
#undef main

#include "kg_box.h"
#include "selftest/kg_stopwatch.h"

#define TIMED(call) \
    stopwatch_start(); \
    call; \
    printf("@step %lu 0\n", (unsigned long)stopwatch_stop())

int main(void)
{
    static kg_controller controller;
    static kg_slots slots;
    kg_init(&controller);
    launch_kite(&controller);
    for (int step = 0; step < 500; step++) {
        const kg_input input = read_sensors();
        kg_output output;
        kg_step(&controller, &input, &output);
        drive_actuator(&output);
    }
    printf("@calibration %lu\n", (unsigned long)stopwatch_calibration());
    TIMED((void)0);
    TIMED(kg_save_to_slots(&controller, &slots));
    TIMED(kg_init(&controller));
    TIMED(const kg_restore_result result = kg_restore_from_slots(&controller, &slots, 0));
    printf("@sizes %d %d %d\n", (int)result, KG_SAVED_SIZE, (int)sizeof(kg_box));
    return 0;
}
