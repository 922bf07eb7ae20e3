#include "kg_link_telemetry.h"

#include "kg_trig.h"

/* The messages of a round, in order. */
enum {
    ROUND_STATUS = KG_LINK_VALUES,
    ROUND_MORE_STATUS,
    ROUND_POSITION,
#if KG_HAS_WINCH
    ROUND_WINCH,
#endif
    ROUND_END
};

KG_RARE void kg_link_telemetry_reset(kg_link_telemetry *telemetry)
{
    *telemetry = (kg_link_telemetry){.round_ms = 0u - KG_LINK_TELEMETRY_PERIOD, .next = ROUND_END};
    for (int i = 0; i < KG_LINK_VALUES; i++) {
        telemetry->values[i] = NAN;
    }
}

static uint8_t system_state(uint64_t standing)
{
    if (standing & KG_NOT_READY) {
        return MAV_STATE_BOOT;
    }
    if (standing & KG_LINK_ALARMS) {
        return MAV_STATE_EMERGENCY;
    }
    return (standing & KG_LINK_FAULTS) ? MAV_STATE_CRITICAL : MAV_STATE_ACTIVE;
}

void kg_link_telemetry_watch(
    kg_link_telemetry *telemetry, uint64_t status, uint64_t standing, uint32_t now_ms)
{
    const uint8_t state = system_state(standing);
    telemetry->owes_heartbeat |= state != telemetry->state;
    telemetry->state = state;
    telemetry->unsent_status |= status;
    /* On a slow line, a round simply takes longer. */
    if (telemetry->next == ROUND_END && now_ms - telemetry->round_ms >= KG_LINK_TELEMETRY_PERIOD) {
        telemetry->round_ms = now_ms;
        telemetry->next = 0;
        telemetry->status = telemetry->unsent_status;
        telemetry->unsent_status = 0;
    }
}

bool kg_link_telemetry_beat(kg_link_telemetry *telemetry, kg_link_message *message)
{
    if (!telemetry->owes_heartbeat) {
        return false;
    }
    telemetry->owes_heartbeat = false;
    kg_link_message_begin(message, MAVLINK_MSG_ID_HEARTBEAT);
    message->as.heartbeat.type = MAV_TYPE_KITE;
    message->as.heartbeat.autopilot = MAV_AUTOPILOT_GENERIC;
    message->as.heartbeat.base_mode = MAV_MODE_FLAG_CUSTOM_MODE_ENABLED |
        (telemetry->state == MAV_STATE_BOOT
                ? 0
                : MAV_MODE_FLAG_AUTO_ENABLED | MAV_MODE_FLAG_SAFETY_ARMED);
    message->as.heartbeat.custom_mode = (uint32_t)telemetry->mode;
    message->as.heartbeat.system_status = telemetry->state;
    message->as.heartbeat.mavlink_version = MAVLINK_VERSION;
    return true;
}

static void write_counts(const kg_link_wire *wire, kg_link_message *message)
{
    kg_link_message_begin(message, MAVLINK_MSG_ID_SYS_STATUS);
    message->as.sys_status.voltage_battery = UINT16_MAX; /* These three mean "not known". */
    message->as.sys_status.current_battery = -1;
    message->as.sys_status.battery_remaining = -1;
    message->as.sys_status.errors_comm = wire->damaged;
    message->as.sys_status.errors_count1 = wire->unsigned_or_old;
}

/* From the anchor, along a straight line. North stands for an azimuth of zero. */
static void write_position(const float values[], uint32_t now_ms, kg_link_message *message)
{
    const kg_circle up = kg_circle_at((kg_real)values[KG_LINK_THETA]);
    const kg_circle round = kg_circle_at((kg_real)values[KG_LINK_PHI]);
    const float length = values[KG_LINK_LENGTH];
    kg_link_message_begin(message, MAVLINK_MSG_ID_LOCAL_POSITION_NED);
    message->as.local_position_ned = (mavlink_local_position_ned_t){
        .time_boot_ms = now_ms,
        .x = length * (float)(up.cos * round.cos),
        .y = length * (float)(up.cos * round.sin),
        .z = -length * (float)up.sin,
        .vx = NAN,
        .vy = NAN,
        .vz = NAN,
    };
}

#if KG_HAS_WINCH
static void write_winch(
    const kg_link_telemetry *telemetry, uint32_t now_ms, kg_link_message *message)
{
    const float gravity = 9.80665f; /* m/s^2. MAVLink gives a tension in kg. */
    const uint32_t faults = KG_MORE_REEL_NOT_FOLLOWING | KG_MORE_LINE_LENGTH_LOST;
    const float speed = telemetry->values[KG_LINK_REEL_SPEED];
    kg_link_message_begin(message, MAVLINK_MSG_ID_WINCH_STATUS);
    message->as.winch_status.time_usec = (uint64_t)now_ms * 1000;
    message->as.winch_status.line_length = telemetry->values[KG_LINK_LENGTH];
    message->as.winch_status.speed = speed;
    message->as.winch_status.tension = telemetry->values[KG_LINK_FORCE] / gravity;
    message->as.winch_status.voltage = NAN; /* These three mean "not known". */
    message->as.winch_status.current = NAN;
    message->as.winch_status.temperature = INT16_MAX;
    message->as.winch_status.status = (speed != 0 ? MAV_WINCH_STATUS_MOVING : 0u) |
        ((telemetry->status >> 32 & faults) ? 0u : MAV_WINCH_STATUS_HEALTHY);
}
#endif

static KG_RARE void write_next(
    kg_link_telemetry *telemetry, uint32_t now_ms, kg_link_message *message)
{
    const int next = telemetry->next++;
    if (next < KG_LINK_VALUES) {
        kg_link_message_begin(message, MAVLINK_MSG_ID_NAMED_VALUE_FLOAT);
        message->as.named_value_float.time_boot_ms = now_ms;
        message->as.named_value_float.value = telemetry->values[next];
        memcpy(message->as.named_value_float.name, kg_link_value_names[next], 10);
    } else if (next <= ROUND_MORE_STATUS) {
        const bool is_more = next == ROUND_MORE_STATUS;
        kg_link_message_begin(message, MAVLINK_MSG_ID_NAMED_VALUE_INT);
        message->as.named_value_int.time_boot_ms = now_ms;
        message->as.named_value_int.value =
            (int32_t)((is_more ? telemetry->status >> 32 : telemetry->status) & INT32_MAX);
        memcpy(message->as.named_value_int.name, kg_link_word_names[is_more], 10);
#if KG_HAS_WINCH
    } else if (next == ROUND_WINCH) {
        write_winch(telemetry, now_ms, message);
#endif
    } else {
        write_position(telemetry->values, now_ms, message);
    }
}

bool kg_link_telemetry_inform(kg_link_telemetry *telemetry, const kg_link_wire *wire,
    uint32_t now_ms, kg_link_message *message)
{
    if (telemetry->owes_counts) {
        telemetry->owes_counts = false;
        write_counts(wire, message);
        return true;
    }
    if (telemetry->next == ROUND_END) {
        return false;
    }
    write_next(telemetry, now_ms, message);
    return true;
}
