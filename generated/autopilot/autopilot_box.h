/*
 * The black box: packs every call that changes a controller into bytes, for you to store or send.
 * `kitegen replay DIR FILE --exact` runs them again, bit for bit.
 *
 *     static autopilot_box box;
 *     static uint8_t ring[4096];
 *     autopilot_box_init(&box, &controller, ring, sizeof ring);
 *     // every sample:
 *     autopilot_box_step(&box, &controller, &input, &output);
 *     // in any one task, until it returns zero:
 *     size_t count = autopilot_box_read(&box, bytes, sizeof bytes);
 *
 * autopilot_set_mode, autopilot_set_winch and autopilot_post_parameters are called as ever, also during a step. The box
 * records what each step saw of them. Every other call that changes the controller goes through
 * its twin here, which has the same arguments, result and rules.
 */
#ifndef AUTOPILOT_BOX_H
#define AUTOPILOT_BOX_H

#include "autopilot.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    uint32_t interval; /* steps between starting states. It starts at 10 s, and is yours to set. */
    uint32_t lost; /* calls that found no room in the ring. It is yours to read. */

    /* Private from here on. */
    uint8_t *ring;
    unsigned size;
    volatile unsigned written, read; /* places in the ring, each moved by one side alone */
    uint32_t steps;
    uint8_t calls; /* modulo 256 */
    uint32_t age; /* steps since the last header */
    uint32_t unsent; /* bytes at the end of `start` */
    autopilot_controller start; /* the starting state, which goes out in slices */
} autopilot_box;

/*
 * In place of autopilot_init. Bytes wait in `ring` until they are read, and 4,096 are enough for a reader
 * that comes at every step. A call that does not fit is made all the same, and leaves a gap.
 */
autopilot_status autopilot_box_init(autopilot_box *box, autopilot_controller *controller, uint8_t *ring, size_t size);

void autopilot_box_step(autopilot_box *box, autopilot_controller *controller, const autopilot_input *input, autopilot_output *output);
autopilot_status autopilot_box_reset(
    autopilot_box *box, autopilot_controller *controller, const autopilot_parameters *parameters, bool adapt);
autopilot_status autopilot_box_set_parameters(
    autopilot_box *box, autopilot_controller *controller, const autopilot_parameters *parameters);
autopilot_restore_result autopilot_box_restore(
    autopilot_box *box, autopilot_controller *controller, const uint8_t *saved, size_t size, autopilot_real elapsed);
autopilot_restore_result autopilot_box_restore_from_slots(
    autopilot_box *box, autopilot_controller *controller, autopilot_slots *slots, autopilot_real elapsed);

/* Brings the next starting state forward, as for a new file. No step may run meanwhile. */
void autopilot_box_mark(autopilot_box *box);

/*
 * Takes up to `room` bytes out of the ring, and returns their count. It takes no lock, and may
 * overlap any call but autopilot_box_init, from one other thread or from either side of an interrupt.
 */
size_t autopilot_box_read(autopilot_box *box, uint8_t *bytes, size_t room);

#ifdef __cplusplus
}
#endif

#endif
