/*
 * The black box: packs every call that changes a controller into bytes, for you to store or send.
 * `kitegen replay DIR FILE --exact` runs them again, bit for bit.
 *
 *     static pumping_box box;
 *     static uint8_t ring[4096];
 *     pumping_box_init(&box, &controller, ring, sizeof ring);
 *     // every sample:
 *     pumping_box_step(&box, &controller, &input, &output);
 *     // in any one task, until it returns zero:
 *     size_t count = pumping_box_read(&box, bytes, sizeof bytes);
 *
 * pumping_set_mode, pumping_set_winch and pumping_post_parameters are called as ever, also during a step. The box
 * records what each step saw of them. Every other call that changes the controller goes through
 * its twin here, which has the same arguments, result and rules.
 */
#ifndef PUMPING_BOX_H
#define PUMPING_BOX_H

#include "pumping.h"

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
    pumping_controller start; /* the starting state, which goes out in slices */
} pumping_box;

/*
 * In place of pumping_init. Bytes wait in `ring` until they are read, and 4,096 are enough for a reader
 * that comes at every step. A call that does not fit is made all the same, and leaves a gap.
 */
pumping_status pumping_box_init(pumping_box *box, pumping_controller *controller, uint8_t *ring, size_t size);

void pumping_box_step(pumping_box *box, pumping_controller *controller, const pumping_input *input, pumping_output *output);
pumping_status pumping_box_reset(
    pumping_box *box, pumping_controller *controller, const pumping_parameters *parameters, bool adapt);
pumping_status pumping_box_set_parameters(
    pumping_box *box, pumping_controller *controller, const pumping_parameters *parameters);
pumping_restore_result pumping_box_restore(
    pumping_box *box, pumping_controller *controller, const uint8_t *saved, size_t size, pumping_real elapsed);
pumping_restore_result pumping_box_restore_from_slots(
    pumping_box *box, pumping_controller *controller, pumping_slots *slots, pumping_real elapsed);

/* Brings the next starting state forward, as for a new file. No step may run meanwhile. */
void pumping_box_mark(pumping_box *box);

/*
 * Takes up to `room` bytes out of the ring, and returns their count. It takes no lock, and may
 * overlap any call but pumping_box_init, from one other thread or from either side of an interrupt.
 */
size_t pumping_box_read(pumping_box *box, uint8_t *bytes, size_t room);

#ifdef __cplusplus
}
#endif

#endif
