/*
 * Sweeps along the horizon. A stage's variables are z = (x', u): the deviation of the state that it
 * leads to, and of its command.
 */
#ifndef AUTOPILOT_RICCATI_H
#define AUTOPILOT_RICCATI_H

#include "autopilot_qp.h"
#include "autopilot_search.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

/* A hard limit counts as reached this close to it: a few roundings of a command. */
#define AUTOPILOT_AT_LIMIT (32 * AUTOPILOT_EPSILON)

static inline int autopilot_side_reached(autopilot_real value, autopilot_real lower, autopilot_real upper)
{
    return value >= upper - AUTOPILOT_AT_LIMIT ? 1 : value <= lower + AUTOPILOT_AT_LIMIT ? -1 : 0;
}

/* Records which limits are active at stage k of the plan, and on which side. */
static inline void autopilot_note_limits(
    autopilot_riccati *riccati, const autopilot_qp *qp, const autopilot_real plan[AUTOPILOT_HORIZON], int k)
{
    const autopilot_real change = plan[k] - (k > 0 ? plan[k - 1] : qp->previous_command);
    riccati->rate_side[k] = autopilot_side_reached(change, -qp->max_change, qp->max_change);
    riccati->value_side[k] = autopilot_side_reached(plan[k], qp->lowest, qp->highest);
}

/*
 * Rolls out the unconstrained optimal feedback, clipped to the hard limits. Suppose that this
 * violates no soft bound, and that limits are active only on a leading run of commands, which may
 * leave out the very first. Then the later commands are optimal given that run. In that case it
 * returns the run's length, and sets the run's active sides and `gradient`. Otherwise it returns
 * -1.
 */
int autopilot_follow_feedback(
    autopilot_riccati *riccati, const autopilot_qp *qp, autopilot_real plan[AUTOPILOT_HORIZON], autopilot_real gradient[AUTOPILOT_HORIZON]);

bool autopilot_newton_step(
    autopilot_riccati *riccati, const autopilot_qp *qp, const autopilot_real plan[AUTOPILOT_HORIZON], autopilot_search *search);
void autopilot_cost_gradient(const autopilot_rows *rows, const autopilot_qp *qp, autopilot_real gradient[AUTOPILOT_HORIZON]);
void autopilot_propagate_step(autopilot_search *search, const autopilot_qp *qp);

#endif
