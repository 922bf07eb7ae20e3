/* A heavy kite that gets too slow stalls. It gives up height for speed first, and then warns. */
#ifndef AUTOPILOT_STALL_H
#define AUTOPILOT_STALL_H

#include "autopilot_math.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

/* `speed` is over the reference speed. */
autopilot_flags autopilot_stall_watch(autopilot_stall *stall, autopilot_real speed);

#endif
