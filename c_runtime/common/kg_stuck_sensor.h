/*
 * Distinguishing a stuck sensor from a slow, a coarse or a resting one.
 *
 * A reading that repeats to the last bit is suspect once it has held for longer than it usually
 * does, while the kite moves and the model has it changing. It is then kept from the filter, so
 * that it cannot bias the prediction. It is stuck once the prediction is far from it.
 *
 * A sensor whose noise spans several steps of its resolution cannot repeat for long. If it does,
 * it is stuck, whether the kite moves or not.
 */
#ifndef KG_STUCK_SENSOR_H
#define KG_STUCK_SENSOR_H

#include "kg_math.h"

/* ---- State ---- */

typedef enum { KG_LIVE, KG_SUSPECT, KG_STUCK } kg_verdict;

typedef struct {
    kg_real last;
    kg_real step; /* the smallest recent change */
    kg_real predicted; /* change by the model, since the reading last changed */
    kg_real last_change;
    kg_real noise_score; /* the mean size of the changes that reverse the one before, in steps */
    int run; /* samples since the reading last changed */
    int hold[2]; /* samples that the last two readings lasted; zero before the first */
    kg_verdict verdict;
} kg_stuck_sensor;

/* ---- Calls ---- */

typedef struct {
    kg_real predicted; /* the change in the last sample, by the model */
    kg_real noise, step; /* of the sensor */
    kg_real model_error; /* the predicted change that model error can account for */
    bool is_moving;
    bool may_be_constant; /* A heading can be, even while the kite moves. */
} kg_stuck_sensor_test;

static inline int kg_stuck_sensor_hold(const kg_stuck_sensor *channel)
{
    return channel->hold[0] < channel->hold[1] ? channel->hold[0] : channel->hold[1];
}

bool kg_stuck_sensor_is_overdue(const kg_stuck_sensor *channel);

/* Takes a reading, and applies the test that needs no model. Returns whether it is a repeat. */
bool kg_stuck_sensor_take(kg_stuck_sensor *channel, kg_real value);

/* Applies the tests that need a model, after a repeat. */
void kg_stuck_sensor_judge(kg_stuck_sensor *channel, const kg_stuck_sensor_test *test);

/* For a reading that no model predicts. */
static inline bool kg_stuck_sensor_is_stuck_at(kg_stuck_sensor *channel, kg_real value)
{
    return kg_stuck_sensor_take(channel, value) && channel->verdict == KG_STUCK;
}

#endif
