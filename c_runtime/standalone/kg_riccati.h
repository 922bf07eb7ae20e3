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
    /* +1 or -1 where the last Newton step kept a limit, by its side; else 0. */
    int value_side[KG_HORIZON], rate_side[KG_HORIZON];
} kg_riccati;

/* ---- Calls ---- */

/* A hard limit counts as reached this close to it: a few roundings of a command. */
#define KG_AT_LIMIT (32 * KG_EPSILON)

static inline int kg_side_reached(kg_real value, kg_real lower, kg_real upper)
{
    return value >= upper - KG_AT_LIMIT ? 1 : value <= lower + KG_AT_LIMIT ? -1 : 0;
}

/* Sets the sides of stage k to the limits that the plan has reached there. */
static inline void kg_note_limits(
    kg_riccati *riccati, const kg_qp *qp, const kg_real plan[KG_HORIZON], int k)
{
    const kg_real change = plan[k] - (k > 0 ? plan[k - 1] : qp->previous_command);
    riccati->rate_side[k] = kg_side_reached(change, -qp->max_change, qp->max_change);
    riccati->value_side[k] = kg_side_reached(plan[k], qp->lowest, qp->highest);
}

/*
 * Follows the feedback that is best for the costs alone, as far as the hard limits allow. If that
 * crosses no soft bound, and limits hold only its first commands, or all those after the very
 * first, the rest is the best that can follow those. Then it returns how many they are, and sets
 * their sides and `gradient`. Else -1.
 */
int kg_follow_feedback(
    kg_riccati *riccati, const kg_qp *qp, kg_real plan[KG_HORIZON], kg_real gradient[KG_HORIZON]);

bool kg_newton_step(
    kg_riccati *riccati, const kg_qp *qp, const kg_real plan[KG_HORIZON], kg_search *search);
void kg_cost_gradient(const kg_rows *rows, const kg_qp *qp, kg_real gradient[KG_HORIZON]);
void kg_propagate_step(kg_search *search, const kg_qp *qp);

#endif
