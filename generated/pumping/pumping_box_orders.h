/*
 * The crew's orders in the black box. They may arrive in mid-step, so it is not the calls that are
 * recorded, but the words that the step has read.
 */
#ifndef PUMPING_BOX_ORDERS_H
#define PUMPING_BOX_ORDERS_H

#include "pumping_box_layout.h"

/* The members of the controller that the crew's calls write. */
#define PUMPING_BOX_WINCH pumping.order
#define PUMPING_BOX_SHARED(EACH) EACH(mailbox) EACH(orders.order) EACH(PUMPING_BOX_WINCH.given)

/* After a step. */
static inline uint8_t *pumping_box_put_orders(uint8_t *to, const pumping_controller *controller)
{
    to = pumping_bytes_put_u8(to, (uint8_t)controller->obeyed);
    return pumping_bytes_put_u32(to, controller->PUMPING_BOX_WINCH.seen);
}

/* Before the step that repeats it. */
static inline void pumping_box_take_orders(const uint8_t **from, pumping_controller *controller)
{
    pumping_set_mode(controller, pumping_bytes_take_u8(from));
    controller->PUMPING_BOX_WINCH.given = pumping_bytes_take_u32(from);
}

#endif
