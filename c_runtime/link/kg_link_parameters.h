/* MAVLink's parameter protocol, on top of the controller's mailbox. */
#ifndef KG_LINK_PARAMETERS_H
#define KG_LINK_PARAMETERS_H

#include "kg_link_wire.h"

void kg_link_parameters_request_all(kg_link_parameters *parameters);

/* Both return false if there is no such parameter. */
bool kg_link_parameters_request(
    kg_link_parameters *parameters, const mavlink_param_request_read_t *request);
bool kg_link_parameters_set(kg_link_parameters *parameters, const kg_controller *controller,
    const mavlink_param_set_t *request);

/* Posts what has been accepted, as soon as the mailbox is free. */
void kg_link_parameters_post(kg_link_parameters *parameters, kg_controller *controller);

/* The next answer to a PARAM_SET, or the next requested value. False if there is none. */
bool kg_link_parameters_acknowledge(
    kg_link_parameters *parameters, const kg_controller *controller, kg_link_message *message);
bool kg_link_parameters_inform(
    kg_link_parameters *parameters, const kg_controller *controller, kg_link_message *message);

#endif
