#include "kg_riccati.h"

enum { VARIABLES = KG_QP_STATES + KG_INPUTS };

/* Half the cost to go. Its curvature has the upper triangle, and all of the inputs' own block. */
typedef struct {
    kg_real curvature[VARIABLES][VARIABLES], slope[VARIABLES];
} cost_to_go;

static inline signed char side_reached(kg_real value, kg_real lower, kg_real upper)
{
    return (signed char)(value >= upper - KG_AT_LIMIT ? 1 : value <= lower + KG_AT_LIMIT ? -1 : 0);
}

/* How many of an input's first commands cannot move at all. */
static inline int fixed_commands(const kg_limits *limits)
{
    const kg_real room = kg_min(limits->max_change, limits->highest - limits->lowest);
    return room > 2 * KG_AT_LIMIT ? limits->held : KG_HORIZON;
}

static inline kg_real change_at(const kg_limits *limits, const kg_real commands[KG_HORIZON], int k)
{
    return commands[k] - (k > 0 ? commands[k - 1] : limits->previous_command);
}

static inline bool has_room(const kg_feedback *feedback)
{
    return feedback->room_up > 0 && feedback->room_down > 0;
}

/* Whether the command is the head of a run that the Newton step moves. */
static inline bool is_free(const kg_feedback *feedback)
{
    return feedback->rate_side == 0 && has_room(feedback);
}

/*
 * The first and second derivatives of stage k's cost (halved) with respect to its rows. A soft row
 * that is expected beyond a bound is drawn to that bound, even from inside.
 */
static inline void weigh_rows(
    const kg_search *search, int k, kg_real force[KG_ROWS], kg_real stiffness[KG_ROWS])
{
    const kg_real *weight = kg_stage_weights(k);
    for (int row = 0; row < KG_COSTS; row++) {
        force[row] = weight[row] * search->rows.at[k][row];
        stiffness[row] = weight[row];
    }
    for (int row = KG_COSTS; row < KG_ROWS; row++) {
        kg_real excess = kg_row_excess(&search->rows, k, row, 0);
        const int expected = search->expected[k][row];
        if (excess == 0 && expected != 0) {
            const kg_real bound = expected > 0 ? kg_row_upper[row] : kg_row_lower[row];
            excess = search->rows.at[k][row] - (bound - search->rows.origin[k][row]);
        }
        force[row] = weight[row] * excess;
        stiffness[row] = excess != 0 || expected != 0 ? weight[row] : 0;
    }
}

/* Records a command's active limits, and its tail's room. `next` follows it, or is NULL. */
static inline void note_limits(kg_feedback *feedback, const kg_feedback *next,
    const kg_limits *limits, kg_real command, kg_real change)
{
    const signed char rate_side = side_reached(change, -limits->max_change, limits->max_change);
    feedback->rate_side = (signed char)(rate_side == feedback->released_side ? 0 : rate_side);
    feedback->value_side = side_reached(command, limits->lowest, limits->highest);
    feedback->room_up = feedback->value_side > 0 ? 0 : limits->highest - command;
    feedback->room_down = feedback->value_side < 0 ? 0 : command - limits->lowest;
    if (next != NULL && next->rate_side != 0) {
        feedback->room_up = kg_min(feedback->room_up, next->room_up);
        feedback->room_down = kg_min(feedback->room_down, next->room_down);
    }
}

/*
 * Adds the slope over the distance to the limit ahead, times KG_DAMPING, as a curvature: that is
 * Coleman and Li's scaling. It is returned instead if it belongs to the change from the last
 * command.
 */
static kg_real damp(
    cost_to_go *cost, int column, const kg_feedback *feedback, kg_real max_change, kg_real change)
{
    const kg_real slope = cost->slope[column], pull = KG_DAMPING * kg_abs(slope);
    const kg_real to_rate = slope < 0 ? max_change - change : max_change + change;
    const kg_real to_bound = slope < 0 ? feedback->room_up : feedback->room_down;
    if (to_rate < to_bound) {
        return pull / kg_max(to_rate, KG_AT_LIMIT);
    }
    cost->curvature[column][column] += pull / to_bound;
    return 0;
}

static inline void remove_input(cost_to_go *cost, int column)
{
    for (int i = 0; i < VARIABLES; i++) {
        cost->curvature[i][column] = 0;
    }
    for (int i = KG_QP_STATES; i < VARIABLES; i++) {
        cost->curvature[column][i] = 0;
    }
    cost->slope[column] = 0;
}

/* Afterwards the input's column of the cost to go stands for its command of the stage before. */
static void choose_command(cost_to_go *cost, int column, kg_feedback *feedback, kg_real damping)
{
    feedback->curvature = cost->curvature[column][column] + damping;
    const kg_real scale = -1 / feedback->curvature;
    feedback->offset = scale * cost->slope[column];
    kg_stage_gains(cost->curvature, column, scale, feedback->gains);
    if (is_free(feedback)) {
        kg_stage_eliminate(feedback->gains, feedback->offset, column, cost->curvature, cost->slope);
    }
    if (feedback->rate_side == 0 && damping == 0) {
        remove_input(cost, column);
    }
}

void kg_find_feedback(kg_riccati *riccati, const kg_qp *qp, kg_real plan[KG_INPUTS][KG_HORIZON],
    const kg_search *search, bool is_damped)
{
    cost_to_go cost = {{{0}}, {0}};
    for (int k = KG_HORIZON - 1; k >= 0; k--) {
        kg_real force[KG_ROWS], stiffness[KG_ROWS];
        weigh_rows(search, k, force, stiffness);
        kg_stage_backward_slope(&qp->stage[k], force, cost.slope);
        kg_stage_backward_curvature(&qp->stage[k], stiffness, cost.curvature);
        for (int input = KG_INPUTS - 1; input >= 0; input--) {
            const kg_limits *limits = &qp->limits[input];
            const int column = KG_QP_STATES + input;
            kg_feedback *feedback = &riccati->feedback[k][input];
            if (k < fixed_commands(limits)) {
                memset(feedback, 0, sizeof *feedback);
                remove_input(&cost, column);
                continue;
            }
            const kg_real change = change_at(limits, plan[input], k);
            note_limits(feedback, k + 1 < KG_HORIZON ? &riccati->feedback[k + 1][input] : NULL,
                limits, plan[input][k], change);
            choose_command(&cost, column, feedback,
                is_damped && is_free(feedback)
                    ? damp(&cost, column, feedback, limits->max_change, change)
                    : 0);
        }
    }
}

/*
 * How much further than in z the tail would best move. A command that starts a run at a bound is
 * first put back there, since z still has the step of the command before it.
 */
static inline kg_real wanted_shift(
    const kg_feedback *feedback, kg_real reach, int column, kg_real z[VARIABLES])
{
    kg_real sum;
    if (feedback->rate_side == 0 && !has_room(feedback)) {
        z[column] = 0;
    }
    kg_stage_feed_back(feedback->gains, z, &sum);
    return reach * feedback->offset + sum;
}

/* Whether a tail that is at a limit would move away from it, by more than `least`. */
static inline bool is_drawn_away(const kg_feedback *feedback, kg_real shift, kg_real least)
{
    return shift > least ? feedback->rate_side <= 0 && feedback->room_up > 0
                         : shift < -least && feedback->rate_side >= 0 && feedback->room_down > 0;
}

/*
 * The step nearest to `wanted` that may follow the step `before`. A run that stays at its rate
 * limit moves by one and the same number, so that rounding does not take it apart.
 */
static inline kg_real allowed_step(const kg_feedback *feedback, const kg_limits *limits,
    kg_real change, kg_real before, kg_real wanted)
{
    const kg_real up = feedback->rate_side > 0 ? 0 : kg_max(limits->max_change - change, 0);
    const kg_real down = feedback->rate_side < 0 ? 0 : kg_max(limits->max_change + change, 0);
    const kg_real bounded = kg_clamp(wanted, -feedback->room_down, feedback->room_up);
    return kg_clamp(bounded, before - down, before + up);
}

kg_limit_changes kg_follow_feedback(kg_riccati *riccati, const kg_qp *qp,
    kg_real plan[KG_INPUTS][KG_HORIZON], kg_real reach, bool keeps_limits, kg_search *search)
{
    kg_limit_changes found = {false, false};
    kg_real z[VARIABLES] = {0};
    for (int k = 0; k < KG_HORIZON; k++) {
        for (int input = 0; input < KG_INPUTS; input++) {
            const kg_limits *limits = &qp->limits[input];
            const int column = KG_QP_STATES + input;
            kg_feedback *feedback = &riccati->feedback[k][input];
            const kg_real before = z[column], shift = wanted_shift(feedback, reach, column, z);
            kg_real wanted = z[column];
            if (is_free(feedback)) {
                wanted += shift;
                feedback->slope = 0;
            } else {
                feedback->slope = -shift * feedback->curvature;
                if (is_drawn_away(feedback, shift, reach * KG_SOLVER_TOLERANCE)) {
                    wanted += shift;
                    found.leaves_limit = true;
                }
            }
            z[column] = search->step[input][k] = keeps_limits
                ? allowed_step(feedback, limits, change_at(limits, plan[input], k), before, wanted)
                : wanted;
            found.meets_limit |= z[column] != wanted;
        }
        kg_stage_forward(&qp->stage[k], z, search->change[k]);
    }
    return found;
}

/*
 * Going backwards, `last` ends the stretch from stage k that lowers the cost most by moving this
 * way. The stretch's slope is that of its first command's tail, less that of the tail after it. A
 * rate limit either forces the next command to move too, or leaves it free, depending on its side.
 */
static int release_stretches(kg_riccati *riccati, int input, int way, int most)
{
    int found = 0;
    kg_feedback *rest = NULL; /* of the run, after the stretch */
    bool is_blocked = false;
    for (int k = KG_HORIZON - 1; k >= 0 && found < most; k--) {
        kg_feedback *feedback = &riccati->feedback[k][input];
        const int rate_side = way * feedback->rate_side;
        const kg_real gain = (kg_real)way * ((rest != NULL ? rest->slope : 0) - feedback->slope);
        is_blocked = is_blocked || way * feedback->value_side > 0;
        const bool pays =
            !is_blocked && rate_side <= 0 && gain > KG_SOLVER_TOLERANCE * feedback->curvature;
        if (pays && rest != NULL && !has_room(rest) && rest->released_side == 0) {
            rest->released_side = rest->rate_side;
            found++;
        }
        if (rate_side == 0 || (rate_side > 0 && (is_blocked || gain <= 0))) {
            rest = rate_side > 0 ? feedback : NULL;
            is_blocked = false;
        }
    }
    return found;
}

int kg_find_releases(kg_riccati *riccati, int most)
{
    int found = 0;
    for (int input = 0; input < KG_INPUTS; input++) {
        bool has_held_run = false;
        for (int k = 0; k < KG_HORIZON; k++) {
            kg_feedback *feedback = &riccati->feedback[k][input];
            feedback->released_side = 0;
            has_held_run |= feedback->rate_side != 0 && !has_room(feedback);
        }
        for (int way = -1; way <= 1 && has_held_run; way += 2) {
            found += release_stretches(riccati, input, way, most - found);
        }
    }
    return found;
}
