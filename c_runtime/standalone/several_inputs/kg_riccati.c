#include "kg_riccati.h"

enum { VARIABLES = KG_QP_STATES + KG_INPUTS };

static inline signed char side_reached(kg_real value, kg_real lower, kg_real upper)
{
    return (signed char)(value >= upper - KG_AT_LIMIT ? 1 : value <= lower + KG_AT_LIMIT ? -1 : 0);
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
 * Lists the soft rows of stage k that are beyond a bound, and by how much. Returns how many there
 * are. One that is expected beyond a bound is drawn to that bound, even from inside.
 */
static inline int find_soft_rows(
    const kg_search *search, int k, int rows[KG_SOFT_ROWS], kg_real excesses[KG_SOFT_ROWS])
{
    int count = 0;
    for (int row = KG_COSTS; row < KG_ROWS; row++) {
        kg_real excess = kg_row_excess(&search->rows, k, row, 0);
        const int expected = search->expected[k][row];
        if (excess == 0 && expected != 0) {
            const kg_real bound = expected > 0 ? kg_row_upper[row] : kg_row_lower[row];
            excess = search->rows.at[k][row] - (bound - search->rows.origin[k][row]);
        }
        if (excess != 0 || expected != 0) {
            rows[count] = row;
            excesses[count++] = excess;
        }
    }
    return count;
}

/* Records a command's active limits, and its tail's room. `next` follows it, or is NULL. */
static inline void note_limits(kg_feedback *feedback, const kg_feedback *next,
    const kg_limits *limits, kg_real command, kg_real change)
{
    const signed char rate_side = side_reached(change, -limits->max_change, limits->max_change);
    feedback->released_side = (signed char)(rate_side == feedback->released_side ? rate_side : 0);
    feedback->rate_side = (signed char)(rate_side - feedback->released_side);
    feedback->value_side = side_reached(command, limits->lowest, limits->highest);
    feedback->room_up = feedback->value_side > 0 ? 0 : limits->highest - command;
    feedback->room_down = feedback->value_side < 0 ? 0 : command - limits->lowest;
    if (next != NULL && next->rate_side != 0) {
        feedback->room_up = kg_min(feedback->room_up, next->room_up);
        feedback->room_down = kg_min(feedback->room_down, next->room_down);
    }
    if (feedback->released_bound != 0) {
        kg_real *room = feedback->released_bound > 0 ? &feedback->room_up : &feedback->room_down;
        feedback->released_bound = (signed char)(*room > 0 ? 0 : feedback->released_bound);
        *room = kg_max(*room, KG_EPSILON);
    }
}

/*
 * Adds the slope over the distance to the limit ahead, times KG_DAMPING, as a curvature: that is
 * Coleman and Li's scaling. It is returned instead if it belongs to the change from the last
 * command.
 */
static kg_real damp(
    kg_cost_to_go *cost, int input, const kg_feedback *feedback, kg_real max_change, kg_real change)
{
    const kg_real slope = kg_cost_slope(cost, input), pull = KG_DAMPING * kg_abs(slope);
    const kg_real to_rate = slope < 0 ? max_change - change : max_change + change;
    const kg_real to_bound = slope < 0 ? feedback->room_up : feedback->room_down;
    if (to_rate < to_bound) {
        return pull / kg_max(to_rate, KG_AT_LIMIT);
    }
    cost->matrix[input][input] += pull / to_bound;
    return 0;
}

/* Afterwards the input's place in the cost to go stands for its command of the stage before. */
static inline void choose_command(kg_riccati *riccati, const kg_limits *limits,
    const kg_real commands[KG_HORIZON], int input, int k)
{
    kg_cost_to_go *cost = &riccati->cost;
    kg_feedback *feedback = &riccati->feedback[k][input];
    if (k < kg_fixed_commands(limits)) {
        memset(feedback, 0, sizeof *feedback);
        kg_cost_fix_input(cost, input);
        return;
    }
    const kg_feedback *next = k + 1 < KG_HORIZON ? &riccati->feedback[k + 1][input] : NULL;
    const kg_real change = kg_change_at(limits, commands, k);
    note_limits(feedback, next, limits, commands[k], change);
    const bool is_damped = riccati->is_damped && is_free(feedback);
    const kg_real damping = is_damped ? damp(cost, input, feedback, limits->max_change, change) : 0;
    const kg_shift_use use = is_free(feedback) ? KG_SHIFT_MADE
        : feedback->rate_side == 0             ? KG_SHIFT_BARRED
                                               : KG_SHIFT_LEFT;
    feedback->curvature = kg_cost_choose(cost, input, damping, 0, use, &feedback->shift);
    riccati->stiffest = kg_max(riccati->stiffest, feedback->curvature);
}

void kg_begin_sweep(kg_riccati *riccati)
{
    kg_cost_clear(&riccati->cost);
    riccati->stages_left = KG_HORIZON;
    riccati->stiffest = 0;
}

bool kg_sweep(kg_riccati *riccati, const kg_qp *qp, kg_real plan[KG_INPUTS][KG_HORIZON],
    const kg_search *search, kg_work *work)
{
    kg_cost_to_go *cost = &riccati->cost;
    for (; riccati->stages_left > 0; riccati->stages_left--) {
        const int k = riccati->stages_left - 1;
        const kg_real *weight = kg_stage_weights(k);
        int rows[KG_SOFT_ROWS];
        kg_real excesses[KG_SOFT_ROWS];
        const int count = find_soft_rows(search, k, rows, excesses);
        if (work != NULL && !kg_work_afford(work, kg_cost_price(cost, count), 0)) {
            return false;
        }
        kg_cost_step_back(cost, &qp->stage[k], weight, search->rows.at[k]);
        for (int i = 0; i < count; i++) {
            kg_cost_add_row(cost, &qp->stage[k], rows[i], weight[rows[i]], excesses[i]);
        }
        for (int input = KG_INPUTS - 1; input >= 0; input--) {
            choose_command(riccati, &qp->limits[input], plan[input], input, k);
        }
        if (cost->stiff_rows > 0) {
            kg_cost_absorb_rows(cost);
        }
    }
    return true;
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
    kg_stage_feed_back(feedback->shift.at, z, &sum);
    return reach * feedback->shift.at[KG_AFFINE_VALUE] + sum;
}

/* Whether a tail would lower the cost by leaving its limit, where the slope is `reach` times its
 * own. */
static inline bool is_drawn_away(const kg_feedback *feedback, kg_real slope, kg_real reach)
{
    const kg_real least = reach * KG_LEAST_SLOPE;
    return slope < -least ? feedback->rate_side <= 0 && feedback->room_up > 0
                          : slope > least && feedback->rate_side >= 0 && feedback->room_down > 0;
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
            const kg_real slope = is_free(feedback) ? 0 : -shift * feedback->curvature;
            if (is_free(feedback)) {
                wanted += shift;
            } else if (!riccati->is_cautious && is_drawn_away(feedback, slope, reach)) {
                wanted += shift;
                found.leaves_limit = true;
            }
            feedback->slope = slope;
            z[column] = search->step[input][k] = keeps_limits
                ? allowed_step(
                      feedback, limits, kg_change_at(limits, plan[input], k), before, wanted)
                : wanted;
            if (z[column] != wanted) {
                found.meets_limit = true;
                feedback->released_side = feedback->released_bound = 0;
            }
        }
        kg_propagate(&qp->stage[k], z, search->change[k]);
    }
    return found;
}

/* Limits to be released. A cautious sweep gets only the one with the steepest slope. */
typedef struct {
    bool is_cautious;
    int count;
    kg_feedback *steepest;
    kg_real gain;
    signed char side, bound;
} releases;

static void offer_release(releases *found, kg_feedback *feedback, kg_real gain, int side, int bound)
{
    if (!found->is_cautious) {
        feedback->released_side = (signed char)side;
        feedback->released_bound = (signed char)bound;
        found->count++;
    } else if (gain > found->gain) {
        *found = (releases){true, 1, feedback, gain, (signed char)side, (signed char)bound};
    }
}

/* Beside a stiff row, a tail leaves its limit by less than KG_AT_LIMIT. The steepest is offered. */
static void release_tail(kg_riccati *riccati, int input, releases *found)
{
    kg_feedback *steepest = NULL;
    for (int k = 0; k < KG_HORIZON; k++) {
        kg_feedback *feedback = &riccati->feedback[k][input];
        const kg_real gain = kg_abs(feedback->slope);
        if (is_drawn_away(feedback, feedback->slope, 1) &&
            (found->is_cautious || gain < 4 * KG_AT_LIMIT * feedback->curvature) &&
            (steepest == NULL || gain > kg_abs(steepest->slope))) {
            steepest = feedback;
        }
    }
    if (steepest != NULL) {
        const int side = kg_sign(steepest->slope);
        offer_release(found, steepest, kg_abs(steepest->slope), side, side);
    }
}

/*
 * Finds stretches that should move this way and part from the rest of their run, which a bound
 * holds. Going backwards, `rest` follows the stretch from stage k that gains most. The stretch's
 * slope is that of its first command's tail, less that of the rest. A rate limit either forces the
 * next command to move too, or leaves it free, depending on its side. Unlike a test of multipliers,
 * this holds for linearly dependent limits too.
 */
static void release_stretches(kg_riccati *riccati, int input, int way, releases *found)
{
    kg_feedback *rest = NULL;
    bool is_blocked = false;
    for (int k = KG_HORIZON - 1; k >= 0; k--) {
        kg_feedback *feedback = &riccati->feedback[k][input];
        const int rate_side = way * feedback->rate_side;
        const kg_real gain = (kg_real)way * ((rest != NULL ? rest->slope : 0) - feedback->slope);
        is_blocked = is_blocked || way * feedback->value_side > 0;
        const bool pays = !is_blocked && rate_side <= 0 && gain > KG_LEAST_SLOPE;
        if (pays && rest != NULL && !has_room(rest)) {
            offer_release(found, rest, gain, rest->rate_side, rest->released_bound);
        }
        if (rate_side == 0 || (rate_side > 0 && (is_blocked || gain <= 0))) {
            rest = rate_side > 0 ? feedback : NULL;
            is_blocked = false;
        }
    }
}

static bool has_held_run(const kg_riccati *riccati, int input)
{
    for (int k = 0; k < KG_HORIZON; k++) {
        const kg_feedback *feedback = &riccati->feedback[k][input];
        if (feedback->rate_side != 0 && !has_room(feedback)) {
            return true;
        }
    }
    return false;
}

int kg_mark_releases(kg_riccati *riccati)
{
    releases found = {.is_cautious = riccati->is_cautious};
    for (int input = 0; input < KG_INPUTS; input++) {
        release_tail(riccati, input, &found);
        if (has_held_run(riccati, input)) {
            release_stretches(riccati, input, -1, &found);
            release_stretches(riccati, input, 1, &found);
        }
    }
    if (found.steepest != NULL) {
        found.steepest->released_side = found.side;
        found.steepest->released_bound = found.bound;
    }
    return found.count;
}

void kg_clear_releases(kg_riccati *riccati)
{
    for (int k = 0; k < KG_HORIZON; k++) {
        for (int input = 0; input < KG_INPUTS; input++) {
            kg_feedback *feedback = &riccati->feedback[k][input];
            feedback->released_side = feedback->released_bound = 0;
        }
    }
}
