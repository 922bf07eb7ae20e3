/*
 * Telling a stuck sensor from a slow, a coarse or a resting one.
 *
 * A reading that repeats to the last bit is suspect once it has held for longer than it usually
 * does, while the kite moves and the model has it changing. It is then kept from the filter, so
 * that the model goes on unbent. It is stuck once the model has left it well behind.
 */
#ifndef KG_STUCK_SENSOR_H
#define KG_STUCK_SENSOR_H

#include "kg_math.h"

/* ---- State ---- */

typedef enum { KG_LIVE, KG_SUSPECT, KG_STUCK } kg_verdict;

typedef struct {
    kg_real last;
    kg_real step; /* the smallest recent change */
    kg_real foretold; /* by the model, since the last change */
    int run; /* samples since then */
    int hold[2]; /* samples that the last two readings lasted; zero before the first */
    kg_verdict verdict;
} kg_stuck_sensor;

/* ---- Calls ---- */

typedef struct {
    kg_real foretold; /* the change in the last sample, by the model */
    kg_real noise, step; /* of the sensor */
    kg_real model_error; /* that may add up before a sensor is blamed */
    bool is_moving;
    bool may_be_constant; /* on a kite that moves, as its heading may */
} kg_stuck_sensor_test;

static inline int kg_stuck_sensor_hold(const kg_stuck_sensor *channel)
{
    return channel->hold[0] < channel->hold[1] ? channel->hold[0] : channel->hold[1];
}

bool kg_stuck_sensor_is_overdue(const kg_stuck_sensor *channel);
void kg_stuck_sensor_judge(
    kg_stuck_sensor *channel, kg_real value, const kg_stuck_sensor_test *test);

#endif
