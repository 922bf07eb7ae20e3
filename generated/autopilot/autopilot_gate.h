/* Refusing one sensor's readings where they are impossible, jump or scatter. */
#ifndef AUTOPILOT_GATE_H
#define AUTOPILOT_GATE_H

#include "autopilot_math.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

typedef struct {
    autopilot_real value[2];
    bool possible;
    bool wraps;
    autopilot_real max_jump; /* in one sample */
    autopilot_real max_rate; /* further change allowed per s since the last accepted reading */
    autopilot_real scatter; /* change between readings that noise explains */
} autopilot_reading;

typedef enum {
    AUTOPILOT_PASSED,
    AUTOPILOT_IMPOSSIBLE,
    AUTOPILOT_JUMPED,
    AUTOPILOT_BELIEVED /* It jumped, and the readings since then agree with it. */
} autopilot_passage;

autopilot_passage autopilot_gate_pass(autopilot_gate *gate, const autopilot_reading *now);

static inline autopilot_flags autopilot_gate_status(autopilot_passage passage)
{
    return passage == AUTOPILOT_IMPOSSIBLE ? AUTOPILOT_BAD_MEASUREMENT
        : passage == AUTOPILOT_JUMPED      ? AUTOPILOT_BAD_MEASUREMENT | AUTOPILOT_MEASUREMENT_JUMP
                                    : AUTOPILOT_OK;
}

#endif
