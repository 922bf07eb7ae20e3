/* A heavy kite that gets too slow stalls. It gives up height for speed first, and then warns. */
#ifndef AUTOPILOT_STALL_H
#define AUTOPILOT_STALL_H

#include "autopilot_predictor.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

/* The speed to watch. A wing with inertia has to be warned of what a climb is about to take. */
autopilot_real autopilot_stall_speed_ahead(const autopilot_conditions *conditions, const autopilot_outlook *ahead);

/* `speed` is over the reference speed. */
autopilot_flags autopilot_stall_watch(autopilot_stall *stall, autopilot_real speed);

/* Aloft a kite is meant to be slow, and is judged by its airspeed over the wind's speed instead. */
autopilot_flags autopilot_stall_watch_aloft(autopilot_stall *stall, autopilot_real speed_ratio);

#endif
