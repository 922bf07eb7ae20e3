/* Refusing one sensor's readings where they are impossible, jump or scatter. */
#ifndef KG_GATE_H
#define KG_GATE_H

#include "kg_math.h"

/* ---- State ---- */

typedef struct {
    kg_real accepted[2], last[2];
    int age; /* samples since one was accepted */
    int agreeing; /* refused readings in a row that agree with each other */
    int scatter; /* grows while each reading is far from the last */
    bool seen;
} kg_gate;

/* ---- Calls ---- */

typedef struct {
    kg_real value[2];
    bool possible;
    bool wraps;
    kg_real max_jump; /* in one sample */
    kg_real max_rate; /* further change allowed per s since the last accepted reading */
    kg_real scatter; /* change between readings that noise explains */
} kg_reading;

typedef enum {
    KG_PASSED,
    KG_IMPOSSIBLE,
    KG_JUMPED,
    KG_BELIEVED /* It jumped, and the readings since then agree with it. */
} kg_passage;

kg_passage kg_gate_pass(kg_gate *gate, const kg_reading *now);

static inline kg_flags kg_gate_status(kg_passage passage)
{
    return passage == KG_IMPOSSIBLE ? KG_BAD_MEASUREMENT
        : passage == KG_JUMPED      ? KG_BAD_MEASUREMENT | KG_MEASUREMENT_JUMP
                                    : KG_OK;
}

#endif
