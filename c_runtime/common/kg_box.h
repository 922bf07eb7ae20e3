/*
 * The black box: packs every call that changes a controller into bytes, for you to store or send.
 * `kitegen replay DIR FILE --exact` runs them again, bit for bit.
 *
 *     static kg_box box;
 *     static uint8_t ring[4096];
 *     kg_box_init(&box, &controller, ring, sizeof ring);
 *     // every sample:
 *     kg_box_step(&box, &controller, &input, &output);
 *     // in any one task, until it returns zero:
 *     size_t count = kg_box_read(&box, bytes, sizeof bytes);
 *
 * kg_set_mode, kg_set_winch and kg_post_parameters are called as ever, also during a step. The box
 * records what each step saw of them. Every other call that changes the controller goes through
 * its twin here, which has the same arguments, result and rules.
 */
#ifndef KG_BOX_H
#define KG_BOX_H

#include "kg.h"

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
    kg_controller start; /* the starting state, which goes out in slices */
} kg_box;

/*
 * In place of kg_init. Bytes wait in `ring` until they are read, and 4,096 are enough for a reader
 * that comes at every step. A call that does not fit is made all the same, and leaves a gap.
 */
kg_status kg_box_init(kg_box *box, kg_controller *controller, uint8_t *ring, size_t size);

void kg_box_step(kg_box *box, kg_controller *controller, const kg_input *input, kg_output *output);
kg_status kg_box_reset(
    kg_box *box, kg_controller *controller, const kg_parameters *parameters, bool adapt);
kg_status kg_box_set_parameters(
    kg_box *box, kg_controller *controller, const kg_parameters *parameters);
kg_restore_result kg_box_restore(
    kg_box *box, kg_controller *controller, const uint8_t *saved, size_t size, kg_real elapsed);
kg_restore_result kg_box_restore_from_slots(
    kg_box *box, kg_controller *controller, kg_slots *slots, kg_real elapsed);

/* Brings the next starting state forward, as for a new file. No step may run meanwhile. */
void kg_box_mark(kg_box *box);

/*
 * Takes up to `room` bytes out of the ring, and returns their count. It takes no lock, and may
 * overlap any call but kg_box_init, from one other thread or from either side of an interrupt.
 */
size_t kg_box_read(kg_box *box, uint8_t *bytes, size_t room);

#ifdef __cplusplus
}
#endif

#endif
