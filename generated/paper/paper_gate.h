/* Refusing one sensor's readings where they are impossible, jump or scatter. */
#ifndef PAPER_GATE_H
#define PAPER_GATE_H

#include "paper_math.h"

/* Its state stands in paper.h, so that the caller can own it. */

typedef struct {
    paper_real value[2];
    bool possible;
    bool wraps;
    paper_real max_jump; /* in one sample */
    paper_real max_rate; /* further change allowed per s since the last accepted reading */
    paper_real scatter; /* change between readings that noise explains */
} paper_reading;

typedef enum {
    PAPER_PASSED,
    PAPER_IMPOSSIBLE,
    PAPER_JUMPED,
    PAPER_BELIEVED /* It jumped, and the readings since then agree with it. */
} paper_passage;

paper_passage paper_gate_pass(paper_gate *gate, const paper_reading *now);

static inline paper_flags paper_gate_status(paper_passage passage)
{
    return passage == PAPER_IMPOSSIBLE ? PAPER_BAD_MEASUREMENT
        : passage == PAPER_JUMPED      ? PAPER_BAD_MEASUREMENT | PAPER_MEASUREMENT_JUMP
                                    : PAPER_OK;
}

#endif
