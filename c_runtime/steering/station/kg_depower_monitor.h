/*
 * Whether the depower moves, judged by the model, since it has no sensor.
 *
 * The filter cannot tell: it takes a pull that fails to fall for a gust. So beside the twin that
 * obeys the commands flies one whose depower stays where it was last seen. Once their forces lie
 * far apart, the load cell shows which of them the kite is.
 */
#ifndef KG_DEPOWER_MONITOR_H
#define KG_DEPOWER_MONITOR_H

#include "kg_twin.h"

/* ---- State ---- */

typedef struct {
    kg_real jammed[KG_POINT]; /* the second twin */
    kg_real evidence; /* s for which the kite has pulled like it, times the squared gap */
    kg_real pause; /* s until a depower that has failed is tried again */
    int failures; /* in a row */
} kg_depower_monitor;

/* ---- Calls ---- */

/* All in N. */
typedef struct {
    kg_real read; /* the load cell's */
    kg_twin_force obeying; /* the first twin's */
    kg_real least; /* Smaller forces are not told apart. */
} kg_forces;

/* Both twins start out as this point. */
void kg_depower_monitor_begin(kg_depower_monitor *monitor, const kg_real point[KG_POINT]);

/* Returns whether a jam has just been found. `obeying` is the first twin, after its step. */
bool kg_depower_monitor_judge(kg_depower_monitor *monitor, const kg_twin_step *step,
    const kg_real obeying[KG_POINT], const kg_forces *forces);

/* Whether the plan has to do without it. */
static inline bool kg_depower_monitor_is_given_up(const kg_depower_monitor *monitor)
{
    return monitor->pause > 0 || monitor->failures >= KG_DEPOWER_TRIES;
}

#endif
