/*
 * The crew's orders in the black box. They may arrive in mid-step, so it is not the calls that are
 * recorded, but the words that the step has read.
 */
#ifndef KG_BOX_ORDERS_H
#define KG_BOX_ORDERS_H

#include "kg_box_layout.h"

/* The members of the controller that the crew's calls write. */
#if KG_HAS_WINCH
#if KG_HAS_PUMPING
#define KG_BOX_WINCH pumping.order
#else
#define KG_BOX_WINCH winch_monitor.order
#endif
#define KG_BOX_SHARED(EACH) EACH(mailbox) EACH(orders.order) EACH(KG_BOX_WINCH.given)
#else
#define KG_BOX_SHARED(EACH) EACH(mailbox) EACH(orders.order)
#endif

/* After a step. */
static inline uint8_t *kg_box_put_orders(uint8_t *to, const kg_controller *controller)
{
    to = kg_bytes_put_u8(to, (uint8_t)controller->obeyed);
#if KG_HAS_WINCH
    return kg_bytes_put_u32(to, controller->KG_BOX_WINCH.seen);
#else
    return kg_bytes_put_u32(to, 0);
#endif
}

/* Before the step that repeats it. */
static inline void kg_box_take_orders(const uint8_t **from, kg_controller *controller)
{
    kg_set_mode(controller, kg_bytes_take_u8(from));
#if KG_HAS_WINCH
    controller->KG_BOX_WINCH.given = kg_bytes_take_u32(from);
#else
    *from += sizeof(uint32_t);
#endif
}

#endif
