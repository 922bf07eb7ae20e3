/* MAVLink's command protocol: the modes, the winch, and what a ground station asks at first. */
#ifndef KG_LINK_ORDERS_H
#define KG_LINK_ORDERS_H

#include "kg_link_wire.h"

/* Obeys a COMMAND_LONG, a COMMAND_INT or a SET_MODE, and leaves its acknowledgement to be sent. */
void kg_link_orders_obey(
    kg_link_orders *orders, kg_controller *controller, const kg_link_message *message);

/* A ground station that gets no answer about missions reports an error, so it is told of none. */
void kg_link_orders_list_missions(kg_link_orders *orders, const kg_link_message *request);

/* Each writes the next message of its kind, and returns false if there is none. */
bool kg_link_orders_acknowledge(kg_link_orders *orders, kg_link_message *message);
bool kg_link_orders_inform(kg_link_orders *orders, kg_link_message *message);

#endif
