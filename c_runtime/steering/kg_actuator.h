/* The controller's model of the actuator, with its positions back to the longest delay. */
#ifndef KG_ACTUATOR_H
#define KG_ACTUATOR_H

#include "kg_model.h"
#if KG_HAS_INPUTS
#include "kg_inputs.h"
#endif

/* ---- State ---- */

typedef struct {
    kg_real sent; /* the last command */
    kg_real position[KG_HISTORY]; /* a ring, with one for each sample */
    int newest;
#if KG_HAS_INPUTS
    kg_inputs inputs;
#endif
} kg_actuator;

/* ---- Calls ---- */

static inline kg_real kg_actuator_position(const kg_actuator *actuator)
{
    return actuator->position[actuator->newest];
}

/* Sends as much of `wanted`, even of a NaN, as travel and speed allow. */
static inline kg_real kg_actuator_send(kg_actuator *actuator, kg_real wanted)
{
    const kg_real reach = KG_STEERING_RATE_LIMIT * KG_SAMPLE_TIME;
    wanted = kg_clamp(wanted, actuator->sent - reach, actuator->sent + reach);
    return actuator->sent = kg_clamp(wanted, -KG_STEERING_LIMIT, KG_STEERING_LIMIT);
}

void kg_actuator_rest_at(kg_actuator *actuator, kg_real steering);

/* The last command, limited to what the actuator can follow in one sample. */
kg_real kg_actuator_goal(const kg_actuator *actuator, kg_real lag);

/* Follows the last command for one sample. */
void kg_actuator_move(kg_actuator *actuator, kg_real lag);

/* Its position `time` seconds ago, the rate of that, and its mean between two such times. */
kg_real kg_actuator_past(const kg_actuator *actuator, kg_real time);
kg_real kg_actuator_past_rate(const kg_actuator *actuator, kg_real time);
kg_real kg_actuator_mean(const kg_actuator *actuator, kg_real newer, kg_real older);

#endif
