/*
 * Sweeps along the horizon. A stage's variables are z = (x', u): the deviation of the state that it
 * leads to, and of its command.
 */
#ifndef PUMPING_RICCATI_H
#define PUMPING_RICCATI_H

#include "pumping_qp.h"
#include "pumping_search.h"

/* Its state stands in pumping.h, so that the caller can own it. */

/* A hard limit counts as reached this close to it: a few roundings of a command. */
#define PUMPING_AT_LIMIT (32 * PUMPING_EPSILON)

static inline int pumping_side_reached(pumping_real value, pumping_real lower, pumping_real upper)
{
    return value >= upper - PUMPING_AT_LIMIT ? 1 : value <= lower + PUMPING_AT_LIMIT ? -1 : 0;
}

/* Records which limits are active at stage k of the plan, and on which side. */
static inline void pumping_note_limits(
    pumping_riccati *riccati, const pumping_qp *qp, const pumping_real plan[PUMPING_HORIZON], int k)
{
    const pumping_real change = plan[k] - (k > 0 ? plan[k - 1] : qp->previous_command);
    riccati->rate_side[k] = pumping_side_reached(change, -qp->max_change, qp->max_change);
    riccati->value_side[k] = pumping_side_reached(plan[k], qp->lowest, qp->highest);
}

/*
 * Rolls out the unconstrained optimal feedback, clipped to the hard limits. Suppose that this
 * violates no soft bound, and that limits are active only on a leading run of commands, which may
 * leave out the very first. Then the later commands are optimal given that run. In that case it
 * returns the run's length, and sets the run's active sides and `gradient`. Otherwise it returns
 * -1.
 */
int pumping_follow_feedback(
    pumping_riccati *riccati, const pumping_qp *qp, pumping_real plan[PUMPING_HORIZON], pumping_real gradient[PUMPING_HORIZON]);

bool pumping_newton_step(
    pumping_riccati *riccati, const pumping_qp *qp, const pumping_real plan[PUMPING_HORIZON], pumping_search *search);
void pumping_cost_gradient(const pumping_rows *rows, const pumping_qp *qp, pumping_real gradient[PUMPING_HORIZON]);
void pumping_propagate_step(pumping_search *search, const pumping_qp *qp);

#endif
