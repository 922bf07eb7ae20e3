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
#ifndef AUTOPILOT_STUCK_SENSOR_H
#define AUTOPILOT_STUCK_SENSOR_H

#include "autopilot_math.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

typedef struct {
    autopilot_real predicted; /* the change in the last sample, by the model */
    autopilot_real noise, step; /* of the sensor */
    autopilot_real model_error; /* the predicted change that model error can account for */
    bool is_moving;
    bool may_be_constant; /* A heading can be, even while the kite moves. */
} autopilot_stuck_sensor_test;

static inline int autopilot_stuck_sensor_hold(const autopilot_stuck_sensor *channel)
{
    return channel->hold[0] < channel->hold[1] ? channel->hold[0] : channel->hold[1];
}

bool autopilot_stuck_sensor_is_overdue(const autopilot_stuck_sensor *channel);

/* Takes a reading, and applies the test that needs no model. Returns whether it is a repeat. */
bool autopilot_stuck_sensor_take(autopilot_stuck_sensor *channel, autopilot_real value);

/* Applies the tests that need a model, after a repeat. */
void autopilot_stuck_sensor_judge(autopilot_stuck_sensor *channel, const autopilot_stuck_sensor_test *test);

/* For a reading that no model predicts. */
static inline bool autopilot_stuck_sensor_is_stuck_at(autopilot_stuck_sensor *channel, autopilot_real value)
{
    return autopilot_stuck_sensor_take(channel, value) && channel->verdict == AUTOPILOT_STUCK;
}

#endif
