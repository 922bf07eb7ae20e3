/*
 * The crew's orders in the black box. They may arrive in mid-step, so it is not the calls that are
 * recorded, but the words that the step has read.
 */
#ifndef KG_BOX_ORDERS_H
#define KG_BOX_ORDERS_H

#include "kg_box_layout.h"

/* After a step. */
static inline uint8_t *kg_box_put_orders(uint8_t *to, const kg_controller *controller)
{
    to = kg_bytes_put_u8(to, (uint8_t)controller->obeyed);
#if KG_HAS_PUMPING
    return kg_bytes_put_u32(to, controller->pumping.order.seen);
#endif
#if KG_HAS_STATION
    return kg_bytes_put_u32(to, controller->winch_monitor.order.seen);
#endif
#if !KG_HAS_WINCH
    return kg_bytes_put_u32(to, 0);
#endif
}

/* Before the step that repeats it. */
static inline void kg_box_take_orders(const uint8_t **from, kg_controller *controller)
{
    kg_set_mode(controller, kg_bytes_take_u8(from));
#if KG_HAS_PUMPING
    controller->pumping.order.given = kg_bytes_take_u32(from);
#endif
#if KG_HAS_STATION
    controller->winch_monitor.order.given = kg_bytes_take_u32(from);
#endif
#if !KG_HAS_WINCH
    (void)kg_bytes_take_u32(from);
#endif
}

#endif
