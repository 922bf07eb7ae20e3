/*
 * Whether the line length follows the commanded reel speed.
 *
 * A stalled drum and a stuck length sensor look alike, and either calls for the drum to stop.
 */
#ifndef KG_REEL_MONITOR_H
#define KG_REEL_MONITOR_H

#include "kg_math.h"

/* ---- State ---- */

typedef struct {
    kg_real last_length; /* m; zero before the first reading */
    kg_real error; /* m by which the commands have run ahead of the readings */
    kg_real rest_length; /* m at which the line last stood */
    kg_real unanswered; /* m commanded since it got there */
    bool has_failed;
} kg_reel_monitor;

/* ---- Calls ---- */

/* The command of the last sample, in m/s. Call it in every sample, with a reading or without. */
static inline void kg_reel_monitor_command(kg_reel_monitor *monitor, kg_real reel_speed)
{
    monitor->error += KG_SAMPLE_TIME * reel_speed;
    monitor->unanswered += KG_SAMPLE_TIME * reel_speed;
}

/* Takes a good reading, in m. `load` is the force over the largest force. */
void kg_reel_monitor_judge(
    kg_reel_monitor *monitor, kg_real length, kg_real reel_speed, kg_real load);

#endif
