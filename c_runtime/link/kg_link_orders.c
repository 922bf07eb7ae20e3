#include "kg_link_orders.h"

#include "kg_math.h"

enum { ORDER_NO_CHOICE = UINT8_MAX };

/* Commands carry their choices as floats, which may be anything. */
static uint8_t order_choice(float value)
{
    const bool is_whole = value >= 0 && value < ORDER_NO_CHOICE && (float)(uint8_t)value == value;
    return is_whole ? (uint8_t)value : (uint8_t)ORDER_NO_CHOICE;
}

static uint8_t order_result(kg_status status)
{
    if (status & KG_NOT_READY) {
        return MAV_RESULT_TEMPORARILY_REJECTED;
    }
    return status == KG_OK ? MAV_RESULT_ACCEPTED : MAV_RESULT_DENIED;
}

static uint8_t order_mode(kg_controller *controller, const mavlink_command_long_t *order)
{
    const uint8_t flags = order_choice(order->param1);
    if (flags == ORDER_NO_CHOICE || !(flags & MAV_MODE_FLAG_CUSTOM_MODE_ENABLED)) {
        return MAV_RESULT_DENIED;
    }
    return order_result(kg_set_mode(controller, order_choice(order->param2)));
}

#if KG_HAS_WINCH
/*
 * The ground never sets the drum's speed. A rate of NaN leaves it to the controller. A rate of zero
 * is how other autopilots' winches are stopped, so it must hold ours too.
 */
static uint8_t order_winch(kg_controller *controller, const mavlink_command_long_t *order)
{
    const uint8_t action = order_choice(order->param2);
    const bool holds = action == WINCH_HOLD || (action == WINCH_RATE_CONTROL && order->param4 == 0);
    const bool releases = action == WINCH_RATE_CONTROL && isnan(order->param4);
    if (order_choice(order->param1) > 1 || !(holds || releases)) {
        return MAV_RESULT_DENIED;
    }
    return order_result(kg_set_winch(controller, releases));
}
#endif

static uint8_t order_carry_out(
    kg_link_orders *orders, kg_controller *controller, const mavlink_command_long_t *order)
{
    switch (order->command) {
    case MAV_CMD_DO_SET_MODE:
        return order_mode(controller, order);
#if KG_HAS_WINCH
    case MAV_CMD_DO_WINCH:
        return order_winch(controller, order);
#endif
    case MAV_CMD_REQUEST_MESSAGE:
        if (order_choice(order->param1) != MAVLINK_MSG_ID_AUTOPILOT_VERSION) {
            return MAV_RESULT_DENIED;
        }
        orders->owes_version = true;
        return MAV_RESULT_ACCEPTED;
    case MAV_CMD_REQUEST_AUTOPILOT_CAPABILITIES:
        orders->owes_version = true;
        return MAV_RESULT_ACCEPTED;
    default:
        return MAV_RESULT_UNSUPPORTED;
    }
}

static mavlink_command_long_t order_in_long_form(const kg_link_message *message)
{
    if (message->id == MAVLINK_MSG_ID_COMMAND_INT) {
        return (mavlink_command_long_t){
            .command = message->as.command_int.command,
            .param1 = message->as.command_int.param1,
            .param2 = message->as.command_int.param2,
            .param4 = message->as.command_int.param4,
        };
    }
    if (message->id == MAVLINK_MSG_ID_SET_MODE) {
        return (mavlink_command_long_t){
            .command = MAV_CMD_DO_SET_MODE,
            .param1 = message->as.set_mode.base_mode,
            .param2 = (float)message->as.set_mode.custom_mode,
        };
    }
    return message->as.command_long;
}

KG_RARE void kg_link_orders_obey(
    kg_link_orders *orders, kg_controller *controller, const kg_link_message *message)
{
    const mavlink_command_long_t order = order_in_long_form(message);
    const kg_link_reply reply = {
        .command = order.command,
        .result = order_carry_out(orders, controller, &order),
        .choice = order_choice(order.param2),
        .system_id = message->system_id,
        .component_id = message->component_id,
    };
    /* With no room, the order still counts. The ground repeats it, and that changes nothing. */
    if (orders->count < KG_LINK_REPLIES) {
        orders->replies[(orders->first + orders->count) % KG_LINK_REPLIES] = reply;
        orders->count++;
    }
}

KG_RARE void kg_link_orders_list_missions(kg_link_orders *orders, const kg_link_message *request)
{
    orders->owes_mission = true;
    orders->mission_type = request->as.mission_request_list.mission_type;
    orders->mission_system_id = request->system_id;
    orders->mission_component_id = request->component_id;
}

bool kg_link_orders_acknowledge(kg_link_orders *orders, kg_link_message *message)
{
    if (orders->count == 0) {
        return false;
    }
    const kg_link_reply *reply = &orders->replies[orders->first];
    kg_link_message_begin(message, MAVLINK_MSG_ID_COMMAND_ACK);
    message->as.command_ack.command = reply->command;
    message->as.command_ack.result = reply->result;
    message->as.command_ack.result_param2 = reply->choice; /* Tells it from a late one. */
    message->as.command_ack.target_system = reply->system_id;
    message->as.command_ack.target_component = reply->component_id;
    orders->first = (uint8_t)((orders->first + 1) % KG_LINK_REPLIES);
    orders->count--;
    return true;
}

bool kg_link_orders_inform(kg_link_orders *orders, kg_link_message *message)
{
    if (orders->owes_version) {
        orders->owes_version = false;
        kg_link_message_begin(message, MAVLINK_MSG_ID_AUTOPILOT_VERSION);
        message->as.autopilot_version.capabilities = MAV_PROTOCOL_CAPABILITY_MAVLINK2 |
            MAV_PROTOCOL_CAPABILITY_COMMAND_INT | MAV_PROTOCOL_CAPABILITY_PARAM_ENCODE_C_CAST;
        message->as.autopilot_version.flight_sw_version = KG_LINK_RELEASE;
        message->as.autopilot_version.middleware_sw_version = KG_LINK_VERSION;
        const uint32_t build = KG_BUILD_ID;
        memcpy(message->as.autopilot_version.flight_custom_version, &build, sizeof build);
        return true;
    }
    if (orders->owes_mission) {
        orders->owes_mission = false;
        kg_link_message_begin(message, MAVLINK_MSG_ID_MISSION_COUNT);
        message->as.mission_count.target_system = orders->mission_system_id;
        message->as.mission_count.target_component = orders->mission_component_id;
        message->as.mission_count.mission_type = orders->mission_type;
        return true;
    }
    return false;
}
