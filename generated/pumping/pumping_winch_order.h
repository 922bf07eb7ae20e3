/* The crew's order to hold the drum, on its way from pumping_set_winch to a step. */
#ifndef PUMPING_WINCH_ORDER_H
#define PUMPING_WINCH_ORDER_H

#include "pumping_shared.h"

/* Its state stands in pumping.h, so that the caller can own it. */

/* It may overlap a step, from one other thread. */
static inline void pumping_winch_order_give(pumping_winch_order *order, bool is_enabled)
{
    const unsigned given = pumping_shared_load(&order->given);
    pumping_shared_store(&order->given, given + ((given % 2 == 0) != is_enabled));
}

/* Returns whether it has changed since the last step. */
static inline bool pumping_winch_order_take(pumping_winch_order *order)
{
    const unsigned last = order->seen;
    order->seen = pumping_shared_load(&order->given);
    return order->seen != last;
}

static inline bool pumping_winch_order_holds(const pumping_winch_order *order)
{
    return order->seen % 2 != 0;
}

#endif
