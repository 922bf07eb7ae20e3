/*
 * Whether the depower moves, judged by the model, since it has no sensor.
 *
 * The filter cannot tell: it takes a pull that fails to fall for a gust. So two twins of the kite
 * fly along with it, at its angles and heading, and follow its other states only slowly. One has
 * the commanded depower, and the other one that stays where it was last seen. Once their forces lie
 * far apart, the load cell shows which of them the kite is.
 */
#ifndef KG_DEPOWER_MONITOR_H
#define KG_DEPOWER_MONITOR_H

#include "kg_model.h"

/* ---- State ---- */

typedef struct {
    kg_real obeying[KG_POINT], jammed[KG_POINT]; /* the twins */
    kg_real evidence; /* s for which the kite has pulled like the jammed one */
    kg_real pause; /* s until a depower that has failed is tried again */
    int failures; /* in a row; the plan gives up on it after KG_DEPOWER_TRIES */
    int age; /* samples since the twins last moved */
    bool has_twins;
} kg_depower_monitor;

/* ---- Calls ---- */

/*
 * One sample, at the filter's point. `force` is in N, and zero without a good reading. Forces
 * below `least` are not told apart. Returns whether a jam has just been found. The `jammed` twin is
 * then the best guess of the kite.
 */
bool kg_depower_monitor_step(kg_depower_monitor *monitor, const kg_conditions *conditions,
    const kg_real point[KG_POINT], kg_real force, kg_real least);

/* Whether the plan has to do without it. */
static inline bool kg_depower_monitor_is_given_up(const kg_depower_monitor *monitor)
{
    return monitor->pause > 0 || monitor->failures >= KG_DEPOWER_TRIES;
}

#endif
