/* Where each order has stored paths of its own, an order is carried out by changing the path. */
#ifndef KG_ORDERED_PATH_H
#define KG_ORDERED_PATH_H

#include "kg_cascade.h"

/*
 * Puts the path for the crew's order, or for an alarm's, in place. Returns the order that is left
 * for the state machine: to fly that path, or to hang.
 */
int kg_ordered_path_take(kg_controller *controller, int order, kg_situation *now);

#endif
