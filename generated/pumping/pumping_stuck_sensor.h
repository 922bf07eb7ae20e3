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
#ifndef PUMPING_STUCK_SENSOR_H
#define PUMPING_STUCK_SENSOR_H

#include "pumping_math.h"

/* Its state stands in pumping.h, so that the caller can own it. */

typedef struct {
    pumping_real predicted; /* the change in the last sample, by the model */
    pumping_real noise, step; /* of the sensor */
    pumping_real model_error; /* the predicted change that model error can account for */
    bool is_moving;
    bool may_be_constant; /* A heading can be, even while the kite moves. */
} pumping_stuck_sensor_test;

static inline int pumping_stuck_sensor_hold(const pumping_stuck_sensor *channel)
{
    return channel->hold[0] < channel->hold[1] ? channel->hold[0] : channel->hold[1];
}

bool pumping_stuck_sensor_is_overdue(const pumping_stuck_sensor *channel);

/* Takes a reading, and applies the test that needs no model. Returns whether it is a repeat. */
bool pumping_stuck_sensor_take(pumping_stuck_sensor *channel, pumping_real value);

/* Applies the tests that need a model, after a repeat. */
void pumping_stuck_sensor_judge(pumping_stuck_sensor *channel, const pumping_stuck_sensor_test *test);

/* For a reading that no model predicts. */
static inline bool pumping_stuck_sensor_is_stuck_at(pumping_stuck_sensor *channel, pumping_real value)
{
    return pumping_stuck_sensor_take(channel, value) && channel->verdict == PUMPING_STUCK;
}

#endif
