/* Turns bytes into messages and back, and checks and makes their signatures. */
#ifndef KG_LINK_WIRE_H
#define KG_LINK_WIRE_H

#include "kg_mavlink.h"

typedef struct {
    uint32_t id;
    uint8_t system_id, component_id; /* the sender's, in one that was received */
    union {
        mavlink_heartbeat_t heartbeat;
        mavlink_sys_status_t sys_status;
        mavlink_autopilot_version_t autopilot_version;
        mavlink_statustext_t statustext;
        mavlink_named_value_float_t named_value_float;
        mavlink_named_value_int_t named_value_int;
        mavlink_local_position_ned_t local_position_ned;
        mavlink_winch_status_t winch_status;
        mavlink_command_long_t command_long;
        mavlink_command_int_t command_int;
        mavlink_command_ack_t command_ack;
        mavlink_set_mode_t set_mode;
        mavlink_param_request_read_t param_request_read;
        mavlink_param_set_t param_set;
        mavlink_param_value_t param_value;
        mavlink_mission_request_list_t mission_request_list;
        mavlink_mission_count_t mission_count;
        uint8_t bytes[KG_LINK_LONGEST_PAYLOAD];
    } as;
} kg_link_message;

typedef enum {
    KG_LINK_NOTHING, /* no whole frame yet, or a damaged one, or one for somebody else */
    KG_LINK_MESSAGE,
    KG_LINK_UNTRUSTED /* for us, but unsigned, wrongly signed or repeated */
} kg_link_arrival;

/* Unless the result is KG_LINK_NOTHING, `message` has been written. */
kg_link_arrival kg_link_wire_read(kg_link_wire *wire, uint8_t byte, kg_link_message *message);

/* Returns the frame's size, which is at most KG_LINK_LEAST_ROOM. */
size_t kg_link_wire_write(kg_link_wire *wire, const kg_link_message *message, uint8_t bytes[]);

/* One sample has passed. After a long silence, half a frame is not going to be completed. */
void kg_link_wire_tick(kg_link_wire *wire, bool is_silent);

/* Makes it a message of this kind, with all fields zero. */
void kg_link_message_begin(kg_link_message *message, uint32_t id);

/* Makes it a STATUSTEXT of three pieces, cut to the 50 characters that it holds. */
void kg_link_message_text(kg_link_message *message, uint8_t severity, const char *start,
    const char *middle, const char *end);

#endif
