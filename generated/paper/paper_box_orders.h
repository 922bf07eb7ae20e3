/* The crew's orders in the black box. This scheme only flies figures, and has no winch. */
#ifndef PAPER_BOX_ORDERS_H
#define PAPER_BOX_ORDERS_H

#include "paper_box_layout.h"

/* The members of the controller that the crew's calls write. */
#define PAPER_BOX_SHARED(EACH) EACH(mailbox)

static inline uint8_t *paper_box_put_orders(uint8_t *to, const paper_controller *controller)
{
    (void)controller;
    return paper_bytes_put_u32(paper_bytes_put_u8(to, PAPER_FIGURE), 0);
}

static inline void paper_box_take_orders(const uint8_t **from, paper_controller *controller)
{
    (void)controller;
    *from += PAPER_BOX_ORDERS_SIZE;
}

#endif
