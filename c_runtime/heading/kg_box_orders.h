/* The crew's orders in the black box. This scheme only flies figures, and has no winch. */
#ifndef KG_BOX_ORDERS_H
#define KG_BOX_ORDERS_H

#include "kg_box_layout.h"

/* The members of the controller that the crew's calls write. */
#define KG_BOX_SHARED(EACH) EACH(mailbox)

static inline uint8_t *kg_box_put_orders(uint8_t *to, const kg_controller *controller)
{
    (void)controller;
    return kg_bytes_put_u32(kg_bytes_put_u8(to, KG_FIGURE), 0);
}

static inline void kg_box_take_orders(const uint8_t **from, kg_controller *controller)
{
    (void)controller;
    *from += KG_BOX_ORDERS_SIZE;
}

#endif
