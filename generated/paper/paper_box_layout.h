/* The black box's format, and how this controller's input and output lie in it. */
#ifndef PAPER_BOX_LAYOUT_H
#define PAPER_BOX_LAYOUT_H

#include "paper_bytes.h"

#define PAPER_BOX_FORMAT 1
#define PAPER_BOX_SYNC 0x4bc5u
#define PAPER_BOX_HEAD_SIZE 10 /* bytes before a frame's payload */
#define PAPER_BOX_HEADER_SIZE 12 /* bytes of a header before its text */
#define PAPER_BOX_ORDERS_SIZE 5 /* bytes of a step before its input */
#define PAPER_BOX_STATE_SIZE sizeof(paper_controller)

#define PAPER_BOX_INTERVAL 1000u /* steps between starting states */
#define PAPER_BOX_PATIENCE 16u /* steps for which one waits for a light step */
#define PAPER_BOX_SLICE 128u /* bytes of one that a step sends */

/* The kinds of frame, and their payloads. */
#define PAPER_BOX_HEADER 1 /* Who records, and the moment of a starting state */
#define PAPER_BOX_STATE 2 /* An offset, and that slice of the last header's starting state */
#define PAPER_BOX_STEP 3 /* The order, the count of winch orders, the input and the output */
#define PAPER_BOX_INIT 4 /* The result, and whether to adapt */
#define PAPER_BOX_RESET 5 /* The result, whether to adapt, and any parameters */
#define PAPER_BOX_SET_PARAMETERS 6 /* The result, a zero, and the parameters */
#define PAPER_BOX_POST_PARAMETERS 7 /* Five zeros, and what the next step finds posted */
#define PAPER_BOX_RESTORE 8 /* The result, the time elapsed, and the saved bytes unless refused */

/* What a header says of the arithmetic. */
#define PAPER_BOX_FUSES 1u
#define PAPER_BOX_FLUSHES 2u

/* With this, a recording can be read without its build. */
#define PAPER_BOX_DESCRIPTION \
    "name=paper\nsample_time=0.01" \
    "\ninput=" \
    "rtheta rphi rline_length rheading " \
    "rapplied_steering ?has_heading ?has_applied_steering " \
    "\noutput=" \
    "rsteering rheading_command rrate_limit rheading " \
    "rspeed_ratio rpredicted_theta rpredicted_phi ipath_index " \
    "iiterations Istatus ?path_changed ?ok " \
    "imode Imore_status " \
    "\nparameters=" \
    "ralpha_L ralpha_G rgain rdelay " \
    "\n"

static inline uint8_t *paper_box_put_input(uint8_t *to, const paper_input *input)
{
    to = paper_bytes_put_real(to, input->theta);
    to = paper_bytes_put_real(to, input->phi);
    to = paper_bytes_put_real(to, input->line_length);
    to = paper_bytes_put_real(to, input->heading);
    to = paper_bytes_put_real(to, input->applied_steering);
    to = paper_bytes_put_u8(to, input->has_heading);
    to = paper_bytes_put_u8(to, input->has_applied_steering);
    return to;
}

static inline uint8_t *paper_box_put_output(uint8_t *to, const paper_output *output)
{
    to = paper_bytes_put_real(to, output->steering);
    to = paper_bytes_put_real(to, output->heading_command);
    to = paper_bytes_put_real(to, output->rate_limit);
    to = paper_bytes_put_real(to, output->heading);
    to = paper_bytes_put_real(to, output->speed_ratio);
    to = paper_bytes_put_real(to, output->predicted_theta);
    to = paper_bytes_put_real(to, output->predicted_phi);
    to = paper_bytes_put_u32(to, (uint32_t)output->path_index);
    to = paper_bytes_put_u32(to, (uint32_t)output->iterations);
    to = paper_bytes_put_u32(to, output->status);
    to = paper_bytes_put_u8(to, output->path_changed);
    to = paper_bytes_put_u8(to, output->ok);
    to = paper_bytes_put_u32(to, (uint32_t)output->mode);
    to = paper_bytes_put_u32(to, output->more_status);
    return to;
}

static inline void paper_box_take_input(const uint8_t **from, paper_input *input)
{
    input->theta = paper_bytes_take_real(from);
    input->phi = paper_bytes_take_real(from);
    input->line_length = paper_bytes_take_real(from);
    input->heading = paper_bytes_take_real(from);
    input->applied_steering = paper_bytes_take_real(from);
    input->has_heading = paper_bytes_take_u8(from);
    input->has_applied_steering = paper_bytes_take_u8(from);
}

#endif
