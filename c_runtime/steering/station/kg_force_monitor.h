/*
 * Whether the load cell can be believed.
 *
 * A dead one reads as a slack line, and a slack line calls for hauling in. The two differ in that
 * a kite which is fast, or which stays up, has to pull.
 */
#ifndef KG_FORCE_MONITOR_H
#define KG_FORCE_MONITOR_H

#include "kg_math.h"

/* ---- State ---- */

typedef struct {
    kg_real force; /* N, smoothed; unlike its logarithm, noise does not bias this */
    kg_real slack_time, implausible_time, sound_time; /* s without a break, up to a cap */
    bool has_reading, has_failed;
} kg_force_monitor;

/* ---- Calls ---- */

/* All forces are in N: the reading, the least that the winch holds, and the model's. */
kg_flags kg_force_monitor_judge(
    kg_force_monitor *monitor, kg_real reading, kg_real least, kg_real predicted, bool is_airborne);

#endif
