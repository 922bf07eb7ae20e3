/* The heartbeat, and the rounds of numbers that show the flight. */
#ifndef KG_LINK_TELEMETRY_H
#define KG_LINK_TELEMETRY_H

#include "kg_link_wire.h"

void kg_link_telemetry_reset(kg_link_telemetry *telemetry);

/* Takes one step's status, and those that still stand, which set the heartbeat's state. */
void kg_link_telemetry_watch(
    kg_link_telemetry *telemetry, uint64_t status, uint64_t standing, uint32_t now_ms);

/* Each writes the next message of its kind, and returns false if there is none. */
bool kg_link_telemetry_beat(kg_link_telemetry *telemetry, kg_link_message *message);
bool kg_link_telemetry_inform(kg_link_telemetry *telemetry, const kg_link_wire *wire,
    uint32_t now_ms, kg_link_message *message);

#endif
