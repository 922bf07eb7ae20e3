/* The controller's model of the actuator, with its positions back to the longest delay. */
#ifndef AUTOPILOT_ACTUATOR_H
#define AUTOPILOT_ACTUATOR_H

#include "autopilot_model.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

static inline autopilot_real autopilot_actuator_position(const autopilot_actuator *actuator)
{
    return actuator->position[actuator->newest];
}

/* Sends as much of `wanted`, even of a NaN, as travel and speed allow. */
static inline autopilot_real autopilot_actuator_send(autopilot_actuator *actuator, autopilot_real wanted)
{
    const autopilot_real reach = AUTOPILOT_STEERING_RATE_LIMIT * AUTOPILOT_SAMPLE_TIME;
    wanted = autopilot_clamp(wanted, actuator->sent - reach, actuator->sent + reach);
    return actuator->sent = autopilot_clamp(wanted, -AUTOPILOT_STEERING_LIMIT, AUTOPILOT_STEERING_LIMIT);
}

void autopilot_actuator_rest_at(autopilot_actuator *actuator, autopilot_real steering);

/* The last command, limited to what the actuator can follow in one sample. */
autopilot_real autopilot_actuator_goal(const autopilot_actuator *actuator, autopilot_real lag);

/* Follows the last command for one sample. */
void autopilot_actuator_move(autopilot_actuator *actuator, autopilot_real lag);

/* Its position `time` seconds ago, the rate of that, and its mean between two such times. */
autopilot_real autopilot_actuator_past(const autopilot_actuator *actuator, autopilot_real time);
autopilot_real autopilot_actuator_past_rate(const autopilot_actuator *actuator, autopilot_real time);
autopilot_real autopilot_actuator_mean(const autopilot_actuator *actuator, autopilot_real newer, autopilot_real older);

#endif
