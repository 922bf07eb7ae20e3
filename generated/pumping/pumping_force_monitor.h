/*
 * Whether the load cell can be believed.
 *
 * A dead one reads as a slack line, and a slack line calls for hauling in. The two differ in that
 * a kite which is fast, or which stays up, has to pull.
 */
#ifndef PUMPING_FORCE_MONITOR_H
#define PUMPING_FORCE_MONITOR_H

#include "pumping_math.h"

/* Its state stands in pumping.h, so that the caller can own it. */

/* All forces are in N: the reading, the least that the winch holds, and the model's. */
pumping_flags pumping_force_monitor_judge(
    pumping_force_monitor *monitor, pumping_real reading, pumping_real least, pumping_real predicted, bool is_airborne);

#endif
