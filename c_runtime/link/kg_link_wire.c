#include "kg_link_wire.h"

#include "kg_math.h"

#define WIRE_LAST_TIMESTAMP UINT64_C(0xffffffffffff) /* A signature has six bytes for it. */

/* MAVLink's functions that take a channel keep this in globals, so we call none of those. */
typedef struct {
    mavlink_message_t frame;
    mavlink_status_t status;
    mavlink_signing_t signing;
    mavlink_signing_streams_t streams;
} wire_state;

typedef char wire_state_fits[sizeof(wire_state) <= sizeof((kg_link_wire *)0)->mavlink ? 1 : -1];
typedef char
    wire_payloads_fit[MAVLINK_MAX_DIALECT_PAYLOAD_SIZE <= KG_LINK_LONGEST_PAYLOAD ? 1 : -1];

static wire_state *wire_state_of(kg_link_wire *wire)
{
    return (wire_state *)(void *)wire->mavlink;
}

KG_RARE void kg_link_sign(kg_link *link, const uint8_t key[KG_LINK_KEY_SIZE], uint64_t timestamp)
{
    wire_state *state = wire_state_of(&link->wire);
    memcpy(state->signing.secret_key, key, KG_LINK_KEY_SIZE);
    state->signing.flags = MAVLINK_SIGNING_FLAG_SIGN_OUTGOING;
    /* No frame could be newer than such a one, so the kite would never obey again. */
    if (timestamp >= WIRE_LAST_TIMESTAMP) {
        timestamp = 0;
    }
    /* A second call, as when a clock has been set, must not make old messages new again. */
    link->wire.stale = timestamp > state->signing.timestamp ? timestamp : state->signing.timestamp;
    state->signing.timestamp = link->wire.stale + 1;
    link->wire.signs = true;
}

uint64_t kg_link_timestamp(const kg_link *link)
{
    return ((const wire_state *)(const void *)link->wire.mavlink)->signing.timestamp;
}

void kg_link_wire_tick(kg_link_wire *wire, bool is_silent)
{
    wire_state *state = wire_state_of(wire);
    if (wire->signs) {
        state->signing.timestamp += KG_LINK_SAMPLE_US / 10;
    }
    if (is_silent) {
        state->status.parse_state = MAVLINK_PARSE_STATE_IDLE;
    }
}

/*
 * MAVLink accepts a sender that is new to it if its timestamp is up to a minute old, and after a
 * reset every sender is new. So that minute is closed here, by `stale`.
 */
static KG_RARE bool wire_trusts(kg_link_wire *wire)
{
    wire_state *state = wire_state_of(wire);
    uint64_t timestamp = 0;
    memcpy(&timestamp, &state->frame.signature[1], 6);
    if (!(state->frame.incompat_flags & MAVLINK_IFLAG_SIGNED) || timestamp <= wire->stale) {
        return false;
    }
    if (mavlink_signature_check(&state->signing, &state->streams, &state->frame)) {
        return true;
    }
    /* A full table would lock out every new sender. To forget it is safe if all so far is stale. */
    if (state->signing.last_status == MAVLINK_SIGNING_STATUS_TOO_MANY_STREAMS) {
        state->streams.num_signing_streams = 0;
        wire->stale = state->signing.timestamp++;
    }
    return false;
}

/* A target of zero means everybody. */
static bool wire_is_target(const uint8_t payload[], bool has_target, uint8_t offset, uint8_t ours)
{
    return !has_target || payload[offset] == 0 || payload[offset] == ours;
}

KG_RARE kg_link_arrival kg_link_wire_read(
    kg_link_wire *wire, uint8_t byte, kg_link_message *message)
{
    wire_state *state = wire_state_of(wire);
    const uint8_t framing =
        mavlink_frame_char_buffer(&state->frame, &state->status, byte, NULL, NULL);
    if (framing == MAVLINK_FRAMING_INCOMPLETE) {
        return KG_LINK_NOTHING;
    }
    const mavlink_msg_entry_t *kind = mavlink_get_msg_entry(state->frame.msgid);
    if (kind == NULL) {
        return KG_LINK_NOTHING;
    }
    if (framing != MAVLINK_FRAMING_OK) {
        wire->damaged++;
        return KG_LINK_NOTHING;
    }
    /* The parser has put back the zeros that the sender cut off. */
    memcpy(message->as.bytes, _MAV_PAYLOAD(&state->frame), kind->max_msg_len);
    message->id = kind->msgid;
    message->system_id = state->frame.sysid;
    message->component_id = state->frame.compid;
    if (!wire_is_target(message->as.bytes, kind->flags & MAV_MSG_ENTRY_FLAG_HAVE_TARGET_SYSTEM,
            kind->target_system_ofs, wire->system_id) ||
        !wire_is_target(message->as.bytes, kind->flags & MAV_MSG_ENTRY_FLAG_HAVE_TARGET_COMPONENT,
            kind->target_component_ofs, wire->component_id)) {
        return KG_LINK_NOTHING;
    }
    if (wire->signs && !wire_trusts(wire)) {
        wire->unsigned_or_old++;
        return KG_LINK_UNTRUSTED;
    }
    return KG_LINK_MESSAGE;
}

KG_RARE size_t kg_link_wire_write(
    kg_link_wire *wire, const kg_link_message *message, uint8_t bytes[])
{
    wire_state *state = wire_state_of(wire);
    const mavlink_msg_entry_t *kind = mavlink_get_msg_entry(message->id);
    mavlink_message_t frame;
    frame.msgid = message->id & 0xffffffu;
    memcpy(_MAV_PAYLOAD_NON_CONST(&frame), message->as.bytes, kind->max_msg_len);
    /* The pointer is lent only for this call, so that the caller may move or copy the link. */
    state->status.signing = &state->signing;
    mavlink_finalize_message_buffer(&frame, wire->system_id, wire->component_id, &state->status,
        kind->min_msg_len, kind->max_msg_len, kind->crc_extra);
    state->status.signing = NULL;
    return mavlink_msg_to_send_buffer(bytes, &frame);
}

KG_RARE void kg_link_message_begin(kg_link_message *message, uint32_t id)
{
    memset(message, 0, sizeof *message);
    message->id = id;
}

KG_RARE void kg_link_message_text(kg_link_message *message, uint8_t severity, const char *start,
    const char *middle, const char *end)
{
    kg_link_message_begin(message, MAVLINK_MSG_ID_STATUSTEXT);
    message->as.statustext.severity = severity;
    const char *const pieces[] = {start, middle, end};
    size_t length = 0;
    for (int i = 0; i < 3; i++) {
        for (const char *c = pieces[i]; *c && length < sizeof message->as.statustext.text; c++) {
            message->as.statustext.text[length++] = *c;
        }
    }
}
