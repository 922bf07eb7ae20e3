/*
 * Sweeps along the horizon. A stage's variables are z = (x', u): the deviation of the state that it
 * leads to, and of its command.
 */
#ifndef PAPER_RICCATI_H
#define PAPER_RICCATI_H

#include "paper_qp.h"
#include "paper_search.h"

/* Its state stands in paper.h, so that the caller can own it. */

/* A hard limit counts as reached this close to it: a few roundings of a command. */
#define PAPER_AT_LIMIT (32 * PAPER_EPSILON)

static inline int paper_side_reached(paper_real value, paper_real lower, paper_real upper)
{
    return value >= upper - PAPER_AT_LIMIT ? 1 : value <= lower + PAPER_AT_LIMIT ? -1 : 0;
}

/* Records which limits are active at stage k of the plan, and on which side. */
static inline void paper_note_limits(
    paper_riccati *riccati, const paper_qp *qp, const paper_real plan[PAPER_HORIZON], int k)
{
    const paper_real change = plan[k] - (k > 0 ? plan[k - 1] : qp->previous_command);
    riccati->rate_side[k] = paper_side_reached(change, -qp->max_change, qp->max_change);
    riccati->value_side[k] = paper_side_reached(plan[k], qp->lowest, qp->highest);
}

/*
 * Rolls out the unconstrained optimal feedback, clipped to the hard limits. Suppose that this
 * violates no soft bound, and that limits are active only on a leading run of commands, which may
 * leave out the very first. Then the later commands are optimal given that run. In that case it
 * returns the run's length, and sets the run's active sides and `gradient`. Otherwise it returns
 * -1.
 */
int paper_follow_feedback(
    paper_riccati *riccati, const paper_qp *qp, paper_real plan[PAPER_HORIZON], paper_real gradient[PAPER_HORIZON]);

bool paper_newton_step(
    paper_riccati *riccati, const paper_qp *qp, const paper_real plan[PAPER_HORIZON], paper_search *search);
void paper_cost_gradient(const paper_rows *rows, const paper_qp *qp, paper_real gradient[PAPER_HORIZON]);
void paper_propagate_step(paper_search *search, const paper_qp *qp);

#endif
