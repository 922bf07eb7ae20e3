/* The link's calls: where a message goes, and which one is sent next. */
#include "kg_link.h"

#include "kg_link_orders.h"
#include "kg_link_parameters.h"
#include "kg_link_telemetry.h"
#include "kg_link_texts.h"
#include "kg_math.h"

KG_RARE void kg_link_init(kg_link *link, const kg_link_settings *settings)
{
    const kg_link_settings given = settings != NULL ? *settings : (kg_link_settings){0};
    memset(link, 0, sizeof *link);
    link->wire.system_id = given.system_id ? given.system_id : 1;
    link->wire.component_id = given.component_id ? given.component_id : MAV_COMP_ID_AUTOPILOT1;
    link->byte_rate = KG_LINK_SHARE * (float)(given.baud ? given.baud : KG_LINK_BAUD) / 10;
    link->timeout_ms = given.timeout_ms ? given.timeout_ms : KG_LINK_TIMEOUT;
    link->parks_when_lost = given.parks_when_lost;
    kg_link_telemetry_reset(&link->telemetry);
}

bool kg_link_is_lost(const kg_link *link)
{
    return link->is_lost;
}

static void hear_ground(kg_link *link)
{
    if (link->is_lost) {
        kg_link_texts_notify(&link->texts, KG_LINK_FOUND);
        link->telemetry.owes_heartbeat = true;
    }
    link->is_lost = false;
    link->heard_ms = link->now_ms;
}

/* Returns whether it was a message that can change the flight. */
static KG_RARE bool take_message(
    kg_link *link, kg_controller *controller, const kg_link_message *message)
{
    bool is_order = false, is_known = true;
    switch (message->id) {
    case MAVLINK_MSG_ID_HEARTBEAT:
        if (message->as.heartbeat.type != MAV_TYPE_GCS) { /* Another kite, or our own echo. */
            return false;
        }
        break;
    case MAVLINK_MSG_ID_COMMAND_LONG:
    case MAVLINK_MSG_ID_COMMAND_INT:
    case MAVLINK_MSG_ID_SET_MODE:
        kg_link_orders_obey(&link->orders, controller, message);
        is_order = true;
        break;
    case MAVLINK_MSG_ID_PARAM_SET:
        is_known = kg_link_parameters_set(&link->parameters, controller, &message->as.param_set);
        is_order = true;
        break;
    case MAVLINK_MSG_ID_PARAM_REQUEST_READ:
        is_known = kg_link_parameters_request(&link->parameters, &message->as.param_request_read);
        break;
    case MAVLINK_MSG_ID_PARAM_REQUEST_LIST:
        kg_link_parameters_request_all(&link->parameters);
        break;
    case MAVLINK_MSG_ID_MISSION_REQUEST_LIST:
        kg_link_orders_list_missions(&link->orders, message);
        break;
    default:
        return false;
    }
    if (!is_known) {
        kg_link_texts_notify(&link->texts, KG_LINK_NO_SUCH_PARAMETER);
    }
    hear_ground(link);
    return is_order;
}

bool kg_link_receive(kg_link *link, kg_controller *controller, const uint8_t bytes[], size_t count)
{
    bool has_order = false;
    for (size_t i = 0; i < count; i++) {
        kg_link_message message;
        const kg_link_arrival arrival = kg_link_wire_read(&link->wire, bytes[i], &message);
        if (arrival == KG_LINK_MESSAGE) {
            has_order |= take_message(link, controller, &message);
        } else if (arrival == KG_LINK_UNTRUSTED && message.id != MAVLINK_MSG_ID_HEARTBEAT) {
            link->has_ignored = true; /* A station that only watches needs no key. */
        }
        link->byte_ms = link->now_ms;
    }
    return has_order;
}

/* Returns whether a heartbeat is due. */
static bool pass_sample(kg_link *link)
{
    link->spare_us += KG_LINK_SAMPLE_US;
    link->now_ms += link->spare_us / 1000;
    link->spare_us %= 1000;
    kg_link_wire_tick(
        &link->wire, link->now_ms - link->byte_ms > KG_LINK_FRAME_GAP + KG_LINK_SAMPLE_US / 1000);

    /* Answers may overdraw the credit, but a flood of them must not silence the kite for long. */
    const float most = KG_LINK_BURST * link->byte_rate + KG_LINK_LEAST_ROOM;
    const float credit = link->credit + link->byte_rate * (float)KG_SAMPLE_TIME;
    link->credit = credit > most ? most : credit < -most ? -most : credit;

    const bool is_due = link->now_ms - link->heartbeat_ms >= KG_LINK_HEARTBEAT_PERIOD;
    if (is_due) {
        link->heartbeat_ms = link->now_ms;
        link->telemetry.owes_heartbeat = link->telemetry.owes_counts = true;
    }
    return is_due;
}

static void watch_ground(kg_link *link, kg_controller *controller, bool is_heartbeat)
{
    if (!link->is_lost && link->now_ms - link->heard_ms > link->timeout_ms) {
        link->is_lost = true;
        kg_link_texts_notify(&link->texts, KG_LINK_LOST);
        if (link->parks_when_lost) {
            (void)kg_set_mode(controller, KG_PARK); /* A kite that cannot park flies on. */
        }
    }
    /* Once a heartbeat at most, or anybody could fill the line with these texts. */
    if (link->has_ignored && is_heartbeat) {
        link->has_ignored = false;
        kg_link_texts_notify(&link->texts, KG_LINK_IGNORED);
    }
}

static void watch_flight(kg_link *link, const kg_output *output, bool is_heartbeat)
{
    const uint64_t status = (uint64_t)output->more_status << 32 | output->status;
    kg_link_texts_watch(&link->texts, status, is_heartbeat);
    kg_link_telemetry_watch(&link->telemetry, status, link->texts.standing, link->now_ms);
    if (output->mode != link->telemetry.mode) {
        link->telemetry.mode = output->mode;
        link->telemetry.owes_heartbeat = true;
        kg_link_texts_notify(&link->texts, KG_LINK_NEW_MODE);
    }
}

/*
 * Answers and heartbeats go at once. All else waits for credit, so that no queue builds up in the
 * transport, in which an answer would be stuck behind telemetry.
 */
static bool next_message(kg_link *link, const kg_controller *controller, kg_link_message *message)
{
    if (kg_link_orders_acknowledge(&link->orders, message) ||
        kg_link_parameters_acknowledge(&link->parameters, controller, message) ||
        kg_link_telemetry_beat(&link->telemetry, message)) {
        return true;
    }
    return link->credit > 0 &&
        (kg_link_texts_tell(&link->texts, link->telemetry.mode, message) ||
            kg_link_orders_inform(&link->orders, message) ||
            kg_link_parameters_inform(&link->parameters, controller, message) ||
            kg_link_telemetry_inform(&link->telemetry, &link->wire, link->now_ms, message));
}

size_t kg_link_send(kg_link *link, kg_controller *controller, const kg_input *input,
    const kg_output *output, uint8_t bytes[], size_t room)
{
    const bool is_heartbeat = pass_sample(link);
    watch_ground(link, controller, is_heartbeat);
    watch_flight(link, output, is_heartbeat);
    kg_link_sample(controller, input, output, link->telemetry.values);
    kg_link_parameters_post(&link->parameters, controller);

    size_t size = 0;
    for (int sent = 0; sent < KG_LINK_MOST_FRAMES && room - size >= KG_LINK_LEAST_ROOM; sent++) {
        kg_link_message message;
        if (!next_message(link, controller, &message)) {
            break;
        }
        const size_t frame = kg_link_wire_write(&link->wire, &message, &bytes[size]);
        link->credit -= (float)frame;
        size += frame;
    }
    return size;
}
