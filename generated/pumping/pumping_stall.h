/* A heavy kite that gets too slow stalls. It gives up height for speed first, and then warns. */
#ifndef PUMPING_STALL_H
#define PUMPING_STALL_H

#include "pumping_predictor.h"

/* Its state stands in pumping.h, so that the caller can own it. */

/* The speed to watch. A wing with inertia has to be warned of what a climb is about to take. */
pumping_real pumping_stall_speed_ahead(const pumping_conditions *conditions, const pumping_outlook *ahead);

/* `speed` is over the reference speed. */
pumping_flags pumping_stall_watch(pumping_stall *stall, pumping_real speed);

/* Aloft a kite is meant to be slow, and is judged by its airspeed over the wind's speed instead. */
pumping_flags pumping_stall_watch_aloft(pumping_stall *stall, pumping_real speed_ratio);

/* 1, and down to 0 as the kite nears its stalling speed. */
pumping_real pumping_stall_ease(const pumping_stall *stall);

#endif
