/*
 * Whether the load cell has drifted, judged by the kite's speed.
 *
 * The filter takes a slow drift for another wind or another kite. But a gust scales the force as
 * it does the squared speed, so a fast kite pulls as its twin would at the same speed.
 */
#ifndef KG_FORCE_DRIFT_H
#define KG_FORCE_DRIFT_H

#include "kg_math.h"

/* ---- State ---- */

typedef struct {
    kg_real read, expected; /* N, the recent means */
    kg_real usual, usual_square; /* of the logarithm of their ratio */
    kg_real watched; /* s that those rest on, up to their memory */
    bool has_drifted;
} kg_force_drift;

/* ---- Calls ---- */

/* Takes `time` seconds of fast flight. `expected` is the twin's force at the kite's speed. */
void kg_force_drift_judge(kg_force_drift *drift, kg_real read, kg_real expected, kg_real time);

#endif
