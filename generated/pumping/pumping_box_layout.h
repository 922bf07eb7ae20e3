/* The black box's format, and how this controller's input and output lie in it. */
#ifndef PUMPING_BOX_LAYOUT_H
#define PUMPING_BOX_LAYOUT_H

#include "pumping_bytes.h"

#define PUMPING_BOX_FORMAT 1
#define PUMPING_BOX_SYNC 0x4bc5u
#define PUMPING_BOX_HEAD_SIZE 10 /* bytes before a frame's payload */
#define PUMPING_BOX_HEADER_SIZE 12 /* bytes of a header before its text */
#define PUMPING_BOX_ORDERS_SIZE 5 /* bytes of a step before its input */
#define PUMPING_BOX_STATE_SIZE sizeof(pumping_controller)

#define PUMPING_BOX_INTERVAL 1000u /* steps between starting states */
#define PUMPING_BOX_PATIENCE 16u /* steps for which one waits for a light step */
#define PUMPING_BOX_SLICE 128u /* bytes of one that a step sends */

/* The kinds of frame, and their payloads. */
#define PUMPING_BOX_HEADER 1 /* Who records, and the moment of a starting state */
#define PUMPING_BOX_STATE 2 /* An offset, and that slice of the last header's starting state */
#define PUMPING_BOX_STEP 3 /* The order, the count of winch orders, the input and the output */
#define PUMPING_BOX_INIT 4 /* The result, and whether to adapt */
#define PUMPING_BOX_RESET 5 /* The result, whether to adapt, and any parameters */
#define PUMPING_BOX_SET_PARAMETERS 6 /* The result, a zero, and the parameters */
#define PUMPING_BOX_POST_PARAMETERS 7 /* Five zeros, and what the next step finds posted */
#define PUMPING_BOX_RESTORE 8 /* The result, the time elapsed, and the saved bytes unless refused */

/* What a header says of the arithmetic. */
#define PUMPING_BOX_FUSES 1u
#define PUMPING_BOX_FLUSHES 2u

/* With this, a recording can be read without its build. */
#define PUMPING_BOX_DESCRIPTION \
    "name=pumping\nsample_time=0.01" \
    "\ninput=" \
    "rtheta rphi rline_length rheading " \
    "rapplied_steering ?has_heading ?has_applied_steering ?has_tether_force " \
    "rtether_force " \
    "\noutput=" \
    "rsteering rheading_command rrate_limit rheading " \
    "rspeed_ratio rpredicted_theta rpredicted_phi ipath_index " \
    "iiterations Istatus ?path_changed ?ok " \
    "imode rreel_speed rdepower Imore_status " \
    "\nparameters=" \
    "rwind_azimuth ralpha_L ralpha_G ralpha_W " \
    "rdrag relevation rmin_height rshortest_line " \
    "rlongest_line rmin_force rmax_force rmax_reel_speed " \
    "rgain rdelay rlag rtrim " \
    "rsag rgain_slope " \
    "\n"

static inline uint8_t *pumping_box_put_input(uint8_t *to, const pumping_input *input)
{
    to = pumping_bytes_put_real(to, input->theta);
    to = pumping_bytes_put_real(to, input->phi);
    to = pumping_bytes_put_real(to, input->line_length);
    to = pumping_bytes_put_real(to, input->heading);
    to = pumping_bytes_put_real(to, input->applied_steering);
    to = pumping_bytes_put_u8(to, input->has_heading);
    to = pumping_bytes_put_u8(to, input->has_applied_steering);
    to = pumping_bytes_put_u8(to, input->has_tether_force);
    to = pumping_bytes_put_real(to, input->tether_force);
    return to;
}

static inline uint8_t *pumping_box_put_output(uint8_t *to, const pumping_output *output)
{
    to = pumping_bytes_put_real(to, output->steering);
    to = pumping_bytes_put_real(to, output->heading_command);
    to = pumping_bytes_put_real(to, output->rate_limit);
    to = pumping_bytes_put_real(to, output->heading);
    to = pumping_bytes_put_real(to, output->speed_ratio);
    to = pumping_bytes_put_real(to, output->predicted_theta);
    to = pumping_bytes_put_real(to, output->predicted_phi);
    to = pumping_bytes_put_u32(to, (uint32_t)output->path_index);
    to = pumping_bytes_put_u32(to, (uint32_t)output->iterations);
    to = pumping_bytes_put_u32(to, output->status);
    to = pumping_bytes_put_u8(to, output->path_changed);
    to = pumping_bytes_put_u8(to, output->ok);
    to = pumping_bytes_put_u32(to, (uint32_t)output->mode);
    to = pumping_bytes_put_real(to, output->reel_speed);
    to = pumping_bytes_put_real(to, output->depower);
    to = pumping_bytes_put_u32(to, output->more_status);
    return to;
}

static inline void pumping_box_take_input(const uint8_t **from, pumping_input *input)
{
    input->theta = pumping_bytes_take_real(from);
    input->phi = pumping_bytes_take_real(from);
    input->line_length = pumping_bytes_take_real(from);
    input->heading = pumping_bytes_take_real(from);
    input->applied_steering = pumping_bytes_take_real(from);
    input->has_heading = pumping_bytes_take_u8(from);
    input->has_applied_steering = pumping_bytes_take_u8(from);
    input->has_tether_force = pumping_bytes_take_u8(from);
    input->tether_force = pumping_bytes_take_real(from);
}

#endif
