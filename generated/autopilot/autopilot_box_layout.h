/* The black box's format, and how this controller's input and output lie in it. */
#ifndef AUTOPILOT_BOX_LAYOUT_H
#define AUTOPILOT_BOX_LAYOUT_H

#include "autopilot_bytes.h"

#define AUTOPILOT_BOX_FORMAT 1
#define AUTOPILOT_BOX_SYNC 0x4bc5u
#define AUTOPILOT_BOX_HEAD_SIZE 10 /* bytes before a frame's payload */
#define AUTOPILOT_BOX_HEADER_SIZE 12 /* bytes of a header before its text */
#define AUTOPILOT_BOX_ORDERS_SIZE 5 /* bytes of a step before its input */
#define AUTOPILOT_BOX_STATE_SIZE sizeof(autopilot_controller)

#define AUTOPILOT_BOX_INTERVAL 1000u /* steps between starting states */
#define AUTOPILOT_BOX_PATIENCE 16u /* steps for which one waits for a light step */
#define AUTOPILOT_BOX_SLICE 128u /* bytes of one that a step sends */

/* The kinds of frame, and their payloads. */
#define AUTOPILOT_BOX_HEADER 1 /* Who records, and the moment of a starting state */
#define AUTOPILOT_BOX_STATE 2 /* An offset, and that slice of the last header's starting state */
#define AUTOPILOT_BOX_STEP 3 /* The order, the count of winch orders, the input and the output */
#define AUTOPILOT_BOX_INIT 4 /* The result, and whether to adapt */
#define AUTOPILOT_BOX_RESET 5 /* The result, whether to adapt, and any parameters */
#define AUTOPILOT_BOX_SET_PARAMETERS 6 /* The result, a zero, and the parameters */
#define AUTOPILOT_BOX_POST_PARAMETERS 7 /* Five zeros, and what the next step finds posted */
#define AUTOPILOT_BOX_RESTORE 8 /* The result, the time elapsed, and the saved bytes unless refused */

/* What a header says of the arithmetic. */
#define AUTOPILOT_BOX_FUSES 1u
#define AUTOPILOT_BOX_FLUSHES 2u

/* With this, a recording can be read without its build. */
#define AUTOPILOT_BOX_DESCRIPTION \
    "name=autopilot\nsample_time=0.01" \
    "\ninput=" \
    "rtheta rphi rline_length rheading " \
    "rapplied_steering ?has_heading ?has_applied_steering " \
    "\noutput=" \
    "rsteering rheading_command rrate_limit rheading " \
    "rspeed_ratio rpredicted_theta rpredicted_phi ipath_index " \
    "iiterations Istatus ?path_changed ?ok " \
    "imode Imore_status " \
    "\nparameters=" \
    "rwind_azimuth ralpha_L ralpha_G ralpha_W " \
    "rdrag relevation rmin_height rgain " \
    "rdelay rlag rtrim rsag " \
    "rgain_slope " \
    "\n"

static inline uint8_t *autopilot_box_put_input(uint8_t *to, const autopilot_input *input)
{
    to = autopilot_bytes_put_real(to, input->theta);
    to = autopilot_bytes_put_real(to, input->phi);
    to = autopilot_bytes_put_real(to, input->line_length);
    to = autopilot_bytes_put_real(to, input->heading);
    to = autopilot_bytes_put_real(to, input->applied_steering);
    to = autopilot_bytes_put_u8(to, input->has_heading);
    to = autopilot_bytes_put_u8(to, input->has_applied_steering);
    return to;
}

static inline uint8_t *autopilot_box_put_output(uint8_t *to, const autopilot_output *output)
{
    to = autopilot_bytes_put_real(to, output->steering);
    to = autopilot_bytes_put_real(to, output->heading_command);
    to = autopilot_bytes_put_real(to, output->rate_limit);
    to = autopilot_bytes_put_real(to, output->heading);
    to = autopilot_bytes_put_real(to, output->speed_ratio);
    to = autopilot_bytes_put_real(to, output->predicted_theta);
    to = autopilot_bytes_put_real(to, output->predicted_phi);
    to = autopilot_bytes_put_u32(to, (uint32_t)output->path_index);
    to = autopilot_bytes_put_u32(to, (uint32_t)output->iterations);
    to = autopilot_bytes_put_u32(to, output->status);
    to = autopilot_bytes_put_u8(to, output->path_changed);
    to = autopilot_bytes_put_u8(to, output->ok);
    to = autopilot_bytes_put_u32(to, (uint32_t)output->mode);
    to = autopilot_bytes_put_u32(to, output->more_status);
    return to;
}

static inline void autopilot_box_take_input(const uint8_t **from, autopilot_input *input)
{
    input->theta = autopilot_bytes_take_real(from);
    input->phi = autopilot_bytes_take_real(from);
    input->line_length = autopilot_bytes_take_real(from);
    input->heading = autopilot_bytes_take_real(from);
    input->applied_steering = autopilot_bytes_take_real(from);
    input->has_heading = autopilot_bytes_take_u8(from);
    input->has_applied_steering = autopilot_bytes_take_u8(from);
}

#endif
