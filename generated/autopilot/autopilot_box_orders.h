/*
 * The crew's orders in the black box. They may arrive in mid-step, so it is not the calls that are
 * recorded, but the words that the step has read.
 */
#ifndef AUTOPILOT_BOX_ORDERS_H
#define AUTOPILOT_BOX_ORDERS_H

#include "autopilot_box_layout.h"

/* The members of the controller that the crew's calls write. */
#define AUTOPILOT_BOX_SHARED(EACH) EACH(mailbox) EACH(orders.order)

/* After a step. */
static inline uint8_t *autopilot_box_put_orders(uint8_t *to, const autopilot_controller *controller)
{
    to = autopilot_bytes_put_u8(to, (uint8_t)controller->obeyed);
    return autopilot_bytes_put_u32(to, 0);
}

/* Before the step that repeats it. */
static inline void autopilot_box_take_orders(const uint8_t **from, autopilot_controller *controller)
{
    autopilot_set_mode(controller, autopilot_bytes_take_u8(from));
    *from += sizeof(uint32_t);
}

#endif
