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

#include "kg_cost_to_go.h"
#include "kg_qp.h"
#include "kg_search.h"
#include "kg_work.h"

/* ---- State ---- */

/* What a sweep finds for one command. Its "tail" is that command and the rest of its run. */
typedef struct {
    kg_affine shift; /* by which the tail would best move further than it has in z */
    kg_real curvature; /* of the cost to go (halved), as the tail moves */
    kg_real slope; /* of the cost to go, where the last full step would keep the tail's limits */
    kg_real room_up, room_down; /* before the tail meets a bound on the value */
    signed char value_side, rate_side; /* +1 or -1 at the upper or the lower limit, else 0 */
    signed char released_side; /* A rate limit on this side does not join the command to a run. */
    signed char released_bound; /* A bound on this side does not hold the tail. */
} kg_feedback;

typedef struct {
    kg_feedback feedback[KG_HORIZON][KG_INPUTS];
    kg_cost_to_go cost; /* of the stages that the sweep has passed */
    int stages_left; /* to that sweep */
    kg_real stiffest; /* the greatest curvature that it has found for a command */
    /* It adds curvature where the cost falls toward a near limit, as an interior-point method does.
     */
    bool is_damped;
    /* Limits are left only one at a time, and only when they are marked. That cannot zigzag. */
    bool is_cautious;
} kg_riccati;

/* ---- Calls ---- */

/* A hard limit counts as reached this close to it: a few roundings of a command. */
#define KG_AT_LIMIT (32 * KG_EPSILON)

/* A slope of the cost that is not worth leaving a limit for. */
#define KG_LEAST_SLOPE (KG_SOLVER_TOLERANCE * KG_INPUT_WEIGHT)

/* How many of an input's first commands cannot move at all. */
static inline int kg_fixed_commands(const kg_limits *limits)
{
    const kg_real room = kg_min(limits->max_change, limits->highest - limits->lowest);
    return room > 2 * KG_AT_LIMIT ? limits->held : KG_HORIZON;
}

static inline kg_real kg_change_at(
    const kg_limits *limits, const kg_real commands[KG_HORIZON], int k)
{
    return commands[k] - (k > 0 ? commands[k - 1] : limits->previous_command);
}

void kg_begin_sweep(kg_riccati *riccati);

/* Goes on with the backward sweep while `work` lasts. Returns whether it has found all feedback. */
bool kg_sweep(kg_riccati *riccati, const kg_qp *qp, kg_real plan[KG_INPUTS][KG_HORIZON],
    const kg_search *search, kg_work *work);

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
 * Marks limits that the next sweep should release, and returns how many. Those are the ones that
 * following the feedback cannot free, or frees by too little to show. A mark stays until its limit
 * has been left, or is met again.
 */
int kg_mark_releases(kg_riccati *riccati);

void kg_clear_releases(kg_riccati *riccati);

#endif
