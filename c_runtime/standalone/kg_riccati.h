/*
 * Sweeps along the horizon. A stage's variables are z = (x', u): the deviation of the state that it
 * leads to, and of its command.
 */
#ifndef KG_RICCATI_H
#define KG_RICCATI_H

#include "kg_qp.h"
#include "kg_search.h"

/* ---- State ---- */

typedef struct {
    kg_real feedback[KG_HORIZON][KG_QP_STATES + 2];
    /* +1 or -1 where the last Newton step kept the upper or lower limit active, else 0. */
    int value_side[KG_HORIZON], rate_side[KG_HORIZON];
} kg_riccati;

/* ---- Calls ---- */

/* A hard limit counts as reached this close to it: a few roundings of a command. */
#define KG_AT_LIMIT (32 * KG_EPSILON)

static inline int kg_side_reached(kg_real value, kg_real lower, kg_real upper)
{
    return value >= upper - KG_AT_LIMIT ? 1 : value <= lower + KG_AT_LIMIT ? -1 : 0;
}

/* Records which limits are active at stage k of the plan, and on which side. */
static inline void kg_note_limits(
    kg_riccati *riccati, const kg_qp *qp, const kg_real plan[KG_HORIZON], int k)
{
    const kg_real change = plan[k] - (k > 0 ? plan[k - 1] : qp->previous_command);
    riccati->rate_side[k] = kg_side_reached(change, -qp->max_change, qp->max_change);
    riccati->value_side[k] = kg_side_reached(plan[k], qp->lowest, qp->highest);
}

/*
 * Rolls out the unconstrained optimal feedback, clipped to the hard limits. Suppose that this
 * violates no soft bound, and that limits are active only on a leading run of commands, which may
 * leave out the very first. Then the later commands are optimal given that run. In that case it
 * returns the run's length, and sets the run's active sides and `gradient`. Otherwise it returns
 * -1.
 */
int kg_follow_feedback(
    kg_riccati *riccati, const kg_qp *qp, kg_real plan[KG_HORIZON], kg_real gradient[KG_HORIZON]);

bool kg_newton_step(
    kg_riccati *riccati, const kg_qp *qp, const kg_real plan[KG_HORIZON], kg_search *search);
void kg_cost_gradient(const kg_rows *rows, const kg_qp *qp, kg_real gradient[KG_HORIZON]);
void kg_propagate_step(kg_search *search, const kg_qp *qp);

#endif
