/*
 * The board's end of `kitegen simulate --on-target`. The simulator stands in for the crew, the
 * sensors and the actuators, and waits for each answer, so a slow line only slows the flight down.
 *
 *     kg_loop_receive(&loop, &controller, &input);
 *     kg_step(&controller, &input, &output);
 *     kg_loop_send(&loop, &controller, &output, ticks);
 *
 * With KG_LOOP_BLACK_BOX defined for every file, the calls go through `loop.box` and its bytes go
 * to the desk. Step with kg_box_step then.
 */
#ifndef KG_LOOP_H
#define KG_LOOP_H

#include "../kg_box.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The board supplies these, as in uart.c: 8 data bits, no parity, 1 stop bit. They may block. */
void kg_uart_open(void);
uint8_t kg_uart_read(void);
void kg_uart_write(uint8_t byte);

/* Zero-initialise this. */
typedef struct {
    uint32_t calibration; /* Optional, and for an emulator: the ticks of two million instructions */
#ifdef KG_LOOP_BLACK_BOX
    kg_box box;
    uint8_t ring[4096];
#endif

    /* Private from here on. */
    uint8_t sequence; /* of the request that is being answered */
    uint32_t checksum; /* of the frame that is being sent, so far */
    uint8_t frame[sizeof(kg_input) + KG_SAVED_SIZE + 8]; /* more than any request takes */
} kg_loop;

/* Carries out the simulator's calls, kg_init first, and returns once it has sent a step's input. */
void kg_loop_receive(kg_loop *loop, kg_controller *controller, kg_input *input);

/* Answers that input. `ticks` is how long the step took, in cycles of the core, or zero. */
void kg_loop_send(
    kg_loop *loop, const kg_controller *controller, const kg_output *output, uint32_t ticks);

/* Gives the simulator bytes to keep. It listens only between the two calls above. */
void kg_loop_record(kg_loop *loop, const uint8_t *bytes, size_t size);

#ifdef __cplusplus
}
#endif

#endif
