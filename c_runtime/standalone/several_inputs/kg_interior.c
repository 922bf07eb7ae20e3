#include "kg_interior.h"

enum { HARD_BARRIERS = 4 * KG_INPUTS, BARRIERS = HARD_BARRIERS + 2 * KG_SOFT_ROWS };

/* One side of a limit or of a soft row. A soft bound gives way by its multiplier times `softness`.
 */
typedef struct {
    bool is_present;
    kg_real way; /* +1 for an upper bound, and -1 for a lower one */
    kg_real multiplier, softness;
    kg_real excess, approach; /* beyond the bound, and how much the search's step adds to that */
    kg_real slack, least_slack; /* The second is what rounding still resolves. */
} barrier;

static KG_ONE_COPY barrier barrier_at(
    const kg_interior *interior, const kg_qp *qp, const kg_search *search, int k, int index)
{
    const bool is_upper = index % 2 == 0;
    barrier found = {.way = is_upper ? 1 : -1, .multiplier = interior->multiplier[k][index]};
    kg_real value, change, bound;
    if (index < HARD_BARRIERS) {
        const kg_limits *limits = &qp->limits[index / 4];
        const kg_real *commands = interior->plan[index / 4], *step = search->step[index / 4];
        const bool is_rate = index % 4 >= 2;
        value = is_rate ? kg_change_at(limits, commands, k) : commands[k];
        change = is_rate && k > 0 ? step[k] - step[k - 1] : step[k];
        bound = is_rate ? found.way * limits->max_change
            : is_upper  ? limits->highest
                        : limits->lowest;
        found.is_present = k >= kg_fixed_commands(limits);
        found.least_slack = KG_AT_LIMIT * (1 + kg_abs(commands[k]));
    } else {
        const int row = KG_COSTS + (index - HARD_BARRIERS) / 2;
        bound = is_upper ? kg_row_upper[row] : kg_row_lower[row];
        found.is_present = kg_abs(bound) < KG_UNBOUNDED;
        found.softness = 1 / kg_stage_weights(k)[row];
        value = search->rows.at[k][row];
        change = search->change[k][row];
        bound -= search->rows.origin[k][row];
        found.least_slack = KG_AT_LIMIT * (kg_abs(value) + found.softness * found.multiplier);
    }
    found.excess = found.way * (value - bound);
    found.approach = found.way * change;
    found.slack = kg_max(found.softness * found.multiplier - found.excess, found.least_slack / 16);
    return found;
}

/* The multiplier's step, which takes its product with the slack to `gap`, if that can be resolved.
 */
static kg_real multiplier_step(const barrier *at, kg_real gap, kg_real approach)
{
    const kg_real aim = kg_max(gap, at->multiplier * at->least_slack);
    return (aim + at->multiplier * (approach - at->slack)) /
        (at->slack + at->softness * at->multiplier);
}

KG_RARE void kg_interior_begin(
    kg_interior *interior, const kg_qp *qp, kg_real plan[KG_INPUTS][KG_HORIZON], kg_search *search)
{
    memset(interior, 0, sizeof *interior);
    memcpy(interior->plan, plan, sizeof interior->plan);
    for (int input = 0; input < KG_INPUTS; input++) {
        const kg_limits *limits = &qp->limits[input];
        const kg_real middle = (limits->lowest + limits->highest) / 2;
        kg_real inside = limits->previous_command; /* It goes to the middle at half the rate. */
        for (int k = 0; k < KG_HORIZON; k++) {
            inside = k < kg_fixed_commands(limits)
                ? plan[input][k]
                : (inside + kg_limits_nearest(limits, inside, middle)) / 2;
            interior->plan[input][k] += KG_INTERIOR_START * (inside - plan[input][k]);
        }
    }
    kg_qp_evaluate(qp, interior->plan, &search->rows);
    kg_real cost = KG_INPUT_WEIGHT;
    for (int k = 0; k < KG_HORIZON; k++) {
        for (int row = 0; row < KG_ROWS; row++) {
            cost += kg_stage_weights(k)[row] * kg_square(kg_row_excess(&search->rows, k, row, 0));
        }
    }
    const kg_real gap = interior->gap = cost / (KG_HORIZON * BARRIERS);
    interior->centring = KG_MOST_CENTRING;
    for (int k = 0; k < KG_HORIZON; k++) {
        for (int index = 0; index < BARRIERS; index++) {
            const barrier at = barrier_at(interior, qp, search, k, index);
            if (at.is_present) {
                const kg_real root = KG_MATH(sqrt)(kg_square(at.excess) + 4 * gap * at.softness);
                interior->multiplier[k][index] = at.softness == 0 ? gap / at.slack
                    : at.excess > 0 ? (at.excess + root) / (2 * at.softness)
                                    : 2 * gap / (root - at.excess);
            }
        }
    }
}

/* The slope and the curvature that each pair of barriers adds to the cost of stage k. */
static void weigh_barriers(const kg_interior *interior, const kg_qp *qp, const kg_search *search,
    int k, kg_real force[BARRIERS / 2], kg_real stiffness[BARRIERS / 2])
{
    for (int index = 0; index < BARRIERS; index++) {
        const barrier at = barrier_at(interior, qp, search, k, index);
        if (at.is_present) {
            const kg_real step = multiplier_step(&at, interior->centring * interior->gap, 0);
            force[index / 2] += at.way * (at.multiplier + step);
            stiffness[index / 2] += at.multiplier / (at.slack + at.softness * at.multiplier);
        }
    }
}

static void find_interior_step(
    const kg_interior *interior, const kg_qp *qp, kg_riccati *riccati, kg_search *search)
{
    kg_cost_to_go *cost = &riccati->cost;
    kg_cost_clear(cost);
    for (int k = KG_HORIZON - 1; k >= 0; k--) {
        kg_real force[BARRIERS / 2] = {0}, stiffness[BARRIERS / 2] = {0};
        weigh_barriers(interior, qp, search, k, force, stiffness);
        kg_cost_step_back(cost, &qp->stage[k], kg_stage_weights(k), search->rows.at[k]);
        for (int row = KG_COSTS, pair = 2 * KG_INPUTS; row < KG_ROWS; row++, pair++) {
            if (stiffness[pair] > 0) {
                const kg_real excess = force[pair] / stiffness[pair];
                kg_cost_add_row(cost, &qp->stage[k], row, stiffness[pair], excess);
            }
        }
        for (int input = KG_INPUTS - 1; input >= 0; input--) {
            const int value = 2 * input, rate = value + 1;
            kg_affine *shift = &riccati->feedback[k][input].shift;
            if (k < kg_fixed_commands(&qp->limits[input])) {
                memset(shift, 0, sizeof *shift);
                kg_cost_fix_input(cost, input);
                continue;
            }
            cost->matrix[input][input] += stiffness[value];
            cost->matrix[input][KG_AFFINE_VALUE] += force[value];
            kg_cost_choose(cost, input, stiffness[rate], force[rate], KG_SHIFT_MADE, shift);
        }
        kg_cost_absorb_rows(cost);
    }
    kg_real z[KG_QP_STATES + KG_INPUTS] = {0};
    for (int k = 0; k < KG_HORIZON; k++) {
        for (int input = 0; input < KG_INPUTS; input++) {
            const kg_affine *shift = &riccati->feedback[k][input].shift;
            kg_real sum;
            kg_stage_feed_back(shift->at, z, &sum);
            search->step[input][k] = z[KG_QP_STATES + input] += shift->at[KG_AFFINE_VALUE] + sum;
        }
        kg_propagate(&qp->stage[k], z, search->change[k]);
    }
}

/* How much of the step keeps every multiplier and every slack positive. */
static kg_real interior_length(
    const kg_interior *interior, const kg_qp *qp, const kg_search *search)
{
    kg_real steepest = KG_TO_BOUNDARY; /* The most of itself that any of them would lose. */
    for (int k = 0; k < KG_HORIZON; k++) {
        for (int index = 0; index < BARRIERS; index++) {
            const barrier at = barrier_at(interior, qp, search, k, index);
            if (at.is_present) {
                const kg_real step =
                    multiplier_step(&at, interior->centring * interior->gap, at.approach);
                steepest = kg_max(steepest, -step / at.multiplier);
                steepest = kg_max(steepest, (at.approach - at.softness * step) / at.slack);
            }
        }
    }
    return KG_TO_BOUNDARY / steepest;
}

KG_RARE bool kg_interior_step(
    kg_interior *interior, const kg_qp *qp, kg_riccati *riccati, kg_search *search)
{
    find_interior_step(interior, qp, riccati, search);
    const kg_real length = interior_length(interior, qp, search);
    kg_real total = 0, count = 0;
    for (int k = 0; k < KG_HORIZON; k++) {
        for (int index = 0; index < BARRIERS; index++) {
            const barrier at = barrier_at(interior, qp, search, k, index);
            if (at.is_present) {
                const kg_real step =
                    length * multiplier_step(&at, interior->centring * interior->gap, at.approach);
                const kg_real slack = at.slack + at.softness * step - length * at.approach;
                interior->multiplier[k][index] += step;
                total += (at.multiplier + step) * kg_max(0, slack - 2 * at.least_slack);
                count++;
            }
        }
    }
    kg_move(search, interior->plan, length);
    interior->gap = total / count;
    interior->centring = kg_clamp(kg_square(1 - length), KG_LEAST_CENTRING, KG_MOST_CENTRING);
    return interior->gap <= KG_LAST_GAP * KG_INPUT_WEIGHT;
}

/* +1 or -1 where the upper or the lower of a pair of barriers holds, else 0. */
static int active_side(
    const kg_interior *interior, const kg_qp *qp, const kg_search *search, int k, int pair)
{
    int side = 0;
    for (int index = 2 * pair; index < 2 * pair + 2; index++) {
        const barrier at = barrier_at(interior, qp, search, k, index);
        if (at.is_present && at.multiplier > KG_INPUT_WEIGHT * at.slack) {
            side += (int)at.way;
        }
    }
    return side;
}

KG_RARE void kg_interior_end(
    kg_interior *interior, const kg_qp *qp, kg_real plan[KG_INPUTS][KG_HORIZON], kg_search *search)
{
    for (int k = 0; k < KG_HORIZON; k++) {
        for (int input = 0; input < KG_INPUTS; input++) {
            const int bound = active_side(interior, qp, search, k, 2 * input);
            const int side =
                bound != 0 ? bound : active_side(interior, qp, search, k, 2 * input + 1);
            plan[input][k] = side != 0 ? (kg_real)side * KG_UNBOUNDED : interior->plan[input][k];
        }
        for (int row = KG_COSTS, pair = 2 * KG_INPUTS; row < KG_ROWS; row++, pair++) {
            search->expected[k][row] = (signed char)active_side(interior, qp, search, k, pair);
        }
    }
    kg_qp_limit(qp, plan);
}
