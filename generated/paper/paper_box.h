/*
 * The black box: packs every call that changes a controller into bytes, for you to store or send.
 * `kitegen replay DIR FILE --exact` runs them again, bit for bit.
 *
 *     static paper_box box;
 *     static uint8_t ring[4096];
 *     paper_box_init(&box, &controller, ring, sizeof ring);
 *     // every sample:
 *     paper_box_step(&box, &controller, &input, &output);
 *     // in any one task, until it returns zero:
 *     size_t count = paper_box_read(&box, bytes, sizeof bytes);
 *
 * paper_set_mode, paper_set_winch and paper_post_parameters are called as ever, also during a step. The box
 * records what each step saw of them. Every other call that changes the controller goes through
 * its twin here, which has the same arguments, result and rules.
 */
#ifndef PAPER_BOX_H
#define PAPER_BOX_H

#include "paper.h"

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
    paper_controller start; /* the starting state, which goes out in slices */
} paper_box;

/*
 * In place of paper_init. Bytes wait in `ring` until they are read, and 4,096 are enough for a reader
 * that comes at every step. A call that does not fit is made all the same, and leaves a gap.
 */
paper_status paper_box_init(paper_box *box, paper_controller *controller, uint8_t *ring, size_t size);

void paper_box_step(paper_box *box, paper_controller *controller, const paper_input *input, paper_output *output);
paper_status paper_box_reset(
    paper_box *box, paper_controller *controller, const paper_parameters *parameters, bool adapt);
paper_status paper_box_set_parameters(
    paper_box *box, paper_controller *controller, const paper_parameters *parameters);
paper_restore_result paper_box_restore(
    paper_box *box, paper_controller *controller, const uint8_t *saved, size_t size, paper_real elapsed);
paper_restore_result paper_box_restore_from_slots(
    paper_box *box, paper_controller *controller, paper_slots *slots, paper_real elapsed);

/* Brings the next starting state forward, as for a new file. No step may run meanwhile. */
void paper_box_mark(paper_box *box);

/*
 * Takes up to `room` bytes out of the ring, and returns their count. It takes no lock, and may
 * overlap any call but paper_box_init, from one other thread or from either side of an interrupt.
 */
size_t paper_box_read(paper_box *box, uint8_t *bytes, size_t room);

#ifdef __cplusplus
}
#endif

#endif
