/* A heavy kite that gets too slow stalls. It gives up height for speed first, and then warns. */
#ifndef KG_STALL_H
#define KG_STALL_H

#include "kg_predictor.h"

/* ---- State ---- */

typedef struct {
    kg_real mean_lack; /* the mean shortfall of airspeed, over the reference speed */
    kg_real drop; /* rad below the path, to aim for */
    kg_real warning_time; /* s for which the warning still lasts */
} kg_stall;

/* ---- Calls ---- */

/* The speed to watch. A wing with inertia has to be warned of what a climb is about to take. */
kg_real kg_stall_speed_ahead(const kg_conditions *conditions, const kg_outlook *ahead);

/* `speed` is over the reference speed. */
kg_flags kg_stall_watch(kg_stall *stall, kg_real speed);

/* Aloft a kite is meant to be slow, and is judged by its airspeed over the wind's speed instead. */
kg_flags kg_stall_watch_aloft(kg_stall *stall, kg_real speed_ratio);

#if KG_HAS_PUMPING
/* 1, and down to 0 as the kite nears its stalling speed. */
kg_real kg_stall_ease(const kg_stall *stall);
#endif

#endif
