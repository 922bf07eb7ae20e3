/* The controller's model of the actuator, with its positions back to the longest delay. */
#ifndef PUMPING_ACTUATOR_H
#define PUMPING_ACTUATOR_H

#include "pumping_model.h"

/* Its state stands in pumping.h, so that the caller can own it. */

static inline pumping_real pumping_actuator_position(const pumping_actuator *actuator)
{
    return actuator->position[actuator->newest];
}

/* Sends as much of `wanted`, even of a NaN, as travel and speed allow. */
static inline pumping_real pumping_actuator_send(pumping_actuator *actuator, pumping_real wanted)
{
    const pumping_real reach = PUMPING_STEERING_RATE_LIMIT * PUMPING_SAMPLE_TIME;
    wanted = pumping_clamp(wanted, actuator->sent - reach, actuator->sent + reach);
    return actuator->sent = pumping_clamp(wanted, -PUMPING_STEERING_LIMIT, PUMPING_STEERING_LIMIT);
}

void pumping_actuator_rest_at(pumping_actuator *actuator, pumping_real steering);

/* The last command, limited to what the actuator can follow in one sample. */
pumping_real pumping_actuator_goal(const pumping_actuator *actuator, pumping_real lag);

/* Follows the last command for one sample. */
void pumping_actuator_move(pumping_actuator *actuator, pumping_real lag);

/* Its position `time` seconds ago, the rate of that, and its mean between two such times. */
pumping_real pumping_actuator_past(const pumping_actuator *actuator, pumping_real time);
pumping_real pumping_actuator_past_rate(const pumping_actuator *actuator, pumping_real time);
pumping_real pumping_actuator_mean(const pumping_actuator *actuator, pumping_real newer, pumping_real older);

#endif
