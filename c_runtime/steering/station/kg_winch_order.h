/* The crew's order to hold the drum, on its way from kg_set_winch to a step. */
#ifndef KG_WINCH_ORDER_H
#define KG_WINCH_ORDER_H

#include "kg_shared.h"

/* ---- State ---- */

/* Odd while the crew holds the drum. It counts their changes, so that a step misses none. */
typedef struct {
    volatile unsigned given;
    unsigned seen;
} kg_winch_order;

/* ---- Calls ---- */

/* It may overlap a step, from one other thread. */
static inline void kg_winch_order_give(kg_winch_order *order, bool is_enabled)
{
    const unsigned given = kg_shared_load(&order->given);
    kg_shared_store(&order->given, given + ((given % 2 == 0) != is_enabled));
}

/* Returns whether it has changed since the last step. */
static inline bool kg_winch_order_take(kg_winch_order *order)
{
    const unsigned last = order->seen;
    order->seen = kg_shared_load(&order->given);
    return order->seen != last;
}

static inline bool kg_winch_order_holds(const kg_winch_order *order)
{
    return order->seen % 2 != 0;
}

#endif
