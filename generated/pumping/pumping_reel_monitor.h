/*
 * Whether the line length follows the commanded reel speed.
 *
 * A stalled drum and a stuck length sensor look alike, and either calls for the drum to stop.
 */
#ifndef PUMPING_REEL_MONITOR_H
#define PUMPING_REEL_MONITOR_H

#include "pumping_math.h"

/* Its state stands in pumping.h, so that the caller can own it. */

/* The command of the last sample, in m/s. Call it in every sample, with a reading or without. */
static inline void pumping_reel_monitor_command(pumping_reel_monitor *monitor, pumping_real reel_speed)
{
    monitor->error += PUMPING_SAMPLE_TIME * reel_speed;
    monitor->unanswered += PUMPING_SAMPLE_TIME * reel_speed;
}

/* Takes a good reading, in m. `load` is the force over the largest force. */
void pumping_reel_monitor_judge(
    pumping_reel_monitor *monitor, pumping_real length, pumping_real reel_speed, pumping_real load);

#endif
