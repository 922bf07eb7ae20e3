/* Refusing one sensor's readings where they are impossible, jump or scatter. */
#ifndef PUMPING_GATE_H
#define PUMPING_GATE_H

#include "pumping_math.h"

/* Its state stands in pumping.h, so that the caller can own it. */

typedef struct {
    pumping_real value[2];
    bool possible;
    bool wraps;
    pumping_real max_jump; /* in one sample */
    pumping_real max_rate; /* further change allowed per s since the last accepted reading */
    pumping_real scatter; /* change between readings that noise explains */
} pumping_reading;

typedef enum {
    PUMPING_PASSED,
    PUMPING_IMPOSSIBLE,
    PUMPING_JUMPED,
    PUMPING_BELIEVED /* It jumped, and the readings since then agree with it. */
} pumping_passage;

pumping_passage pumping_gate_pass(pumping_gate *gate, const pumping_reading *now);

static inline pumping_flags pumping_gate_status(pumping_passage passage)
{
    return passage == PUMPING_IMPOSSIBLE ? PUMPING_BAD_MEASUREMENT
        : passage == PUMPING_JUMPED      ? PUMPING_BAD_MEASUREMENT | PUMPING_MEASUREMENT_JUMP
                                    : PUMPING_OK;
}

#endif
