/*
 * Sweeps along the horizon. A stage's variables are z = (x, u): the steps of its state and
 * commands.
 *
 * Commands of one input that are joined by saturated rates move as one run. So the Riccati
 * recursion carries that input back to the head of the run, and chooses it there. A run that
 * touches a bound on the value, or starts at a command that is fixed, does not move in the Newton
 * step. Limits that are linearly dependent therefore need no special care.
 */
#ifndef KG_RICCATI_H
#define KG_RICCATI_H

#include "kg_qp.h"
#include "kg_search.h"

/* ---- State ---- */

/* What a sweep finds for one command. Its "tail" is that command and the rest of its run. */
typedef struct {
    /* The tail lowers the cost to go most by moving offset + gains . z further than it has in z. */
    kg_real gains[KG_QP_STATES], offset;
    kg_real curvature; /* of the cost to go (halved), as the tail moves */
    kg_real slope; /* of the same, where the last full step would keep the tail's limits */
    kg_real room_up, room_down; /* before the tail meets a bound on the value */
    signed char value_side, rate_side; /* +1 or -1 at the upper or the lower limit, else 0 */
    signed char released_side; /* A rate limit on this side does not join the command to a run. */
} kg_feedback;

typedef struct {
    kg_feedback feedback[KG_HORIZON][KG_INPUTS];
} kg_riccati;

/* ---- Calls ---- */

/* A hard limit counts as reached this close to it: a few roundings of a command. */
#define KG_AT_LIMIT (32 * KG_EPSILON)

/*
 * The backward sweep. A damped one adds curvature where the cost falls toward a limit that is near,
 * as an interior-point method would.
 */
void kg_find_feedback(kg_riccati *riccati, const kg_qp *qp, kg_real plan[KG_INPUTS][KG_HORIZON],
    const kg_search *search, bool is_damped);

typedef struct {
    bool meets_limit, leaves_limit;
} kg_limit_changes;

/*
 * Sets the search's step by following the feedback, with `reach` times its offsets. A tail leaves
 * its limit if that lowers the cost to go. With `keeps_limits`, a command stops at any limit that
 * it meets, and later commands make up for it. Without, the step is a direction in which the cost
 * falls.
 */
kg_limit_changes kg_follow_feedback(kg_riccati *riccati, const kg_qp *qp,
    kg_real plan[KG_INPUTS][KG_HORIZON], kg_real reach, bool keeps_limits, kg_search *search);

/*
 * Finds up to `most` stretches of commands that should part from the rest of their run, where that
 * rest is held by a bound. The next sweep releases the rate limit between the two. Returns how
 * many.
 */
int kg_find_releases(kg_riccati *riccati, int most);

#endif
