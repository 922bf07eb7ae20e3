#include "kg_search.h"

KG_ONE_COPY void kg_propagate(
    const kg_stage *stage, kg_real z[KG_QP_STATES + KG_INPUTS], kg_real change[KG_ROWS])
{
    kg_stage_forward(stage, z, change);
}

kg_real kg_step_size(const kg_search *search)
{
    kg_real largest = 0;
    for (int input = 0; input < KG_INPUTS; input++) {
        for (int k = 0; k < KG_HORIZON; k++) {
            largest = kg_max(largest, kg_abs(search->step[input][k]));
        }
    }
    return largest;
}

/* The change of cost over `length` times the step. No large terms cancel, so its sign is reliable.
 */
static KG_ONE_COPY kg_real change_over(const kg_search *search, kg_real length)
{
    kg_real total = length * (2 * search->slope + length * search->curvature);
    for (int k = 0; k < KG_HORIZON; k++) {
        const kg_real *weight = kg_stage_weights(k);
        for (int row = KG_COSTS; row < KG_ROWS; row++) {
            const kg_real change = length * search->change[k][row];
            const kg_real before = kg_row_excess(&search->rows, k, row, 0);
            const kg_real after = kg_row_excess(&search->rows, k, row, change);
            total +=
                weight[row] * (before * after > 0 ? change : after - before) * (after + before);
        }
    }
    return total;
}

kg_real kg_cost_change(kg_search *search)
{
    kg_real slope = 0, curvature = 0;
    for (int k = 0; k < KG_HORIZON; k++) {
        const kg_real *weight = kg_stage_weights(k), *change = search->change[k];
        kg_real own_slope = 0, own_curvature = 0;
        for (int row = 0; row < KG_COSTS; row++) {
            own_slope += weight[row] * change[row] * search->rows.at[k][row];
            own_curvature += weight[row] * change[row] * change[row];
        }
        slope += own_slope;
        curvature += own_curvature;
    }
    search->slope = slope;
    search->curvature = curvature;
    return change_over(search, 1);
}

bool kg_confirm_rows(kg_search *search, kg_real rounding, bool learns)
{
    bool confirms = true;
    for (int k = 0; k < KG_HORIZON; k++) {
        for (int row = KG_COSTS; row < KG_ROWS; row++) {
            const kg_real excess = kg_row_excess(&search->rows, k, row, 0);
            if (excess == 0 && search->expected[k][row] == 0 &&
                kg_row_excess(&search->rows, k, row, search->change[k][row]) == 0) {
                continue; /* Most rows stay well inside. */
            }
            const int now = kg_sign(excess);
            const int taken = now != 0 ? now : search->expected[k][row];
            const kg_real change = search->change[k][row] + (kg_real)taken * rounding;
            const int after = kg_sign(kg_row_excess(&search->rows, k, row, change));
            confirms &= after == taken;
            search->expected[k][row] = (signed char)(learns || after == now ? after : 0);
        }
    }
    return confirms;
}

/* Shortens `length` so that value + length * change stays within a range. */
static kg_real shorten(kg_real length, kg_real value, kg_real change, kg_real lower, kg_real upper)
{
    const kg_real reached = value + length * change;
    if (change == 0 || (reached >= lower && reached <= upper)) {
        return length;
    }
    return kg_clamp(((change > 0 ? upper : lower) - value) / change, 0, length);
}

kg_real kg_feasible_length(
    const kg_search *search, const kg_qp *qp, kg_real plan[KG_INPUTS][KG_HORIZON], kg_real longest)
{
    for (int input = 0; input < KG_INPUTS; input++) {
        const kg_limits *limits = &qp->limits[input];
        kg_real last_command = limits->previous_command, last_step = 0;
        for (int k = 0; k < KG_HORIZON; k++) {
            const kg_real command = plan[input][k], step = search->step[input][k];
            longest = shorten(longest, command, step, limits->lowest, limits->highest);
            longest = shorten(longest, command - last_command, step - last_step,
                -limits->max_change, limits->max_change);
            last_command = command;
            last_step = step;
        }
    }
    return longest;
}

/* Newton's method, bracketed. Even where it does not converge, its length does not raise the cost.
 */
kg_real kg_line_search(const kg_search *search, kg_real longest, kg_work *work)
{
    kg_real shortest = 0, length = longest;
    for (int trial = 0; trial < KG_MAX_LINE_SEARCH; trial++) {
        kg_work_spend(work, KG_PRICE_LINE_TRIAL);
        kg_real slope = search->slope + length * search->curvature, curvature = search->curvature;
        for (int k = 0; k < KG_HORIZON; k++) {
            const kg_real *weight = kg_stage_weights(k);
            for (int row = KG_COSTS; row < KG_ROWS; row++) {
                const kg_real change = search->change[k][row];
                const kg_real excess = kg_row_excess(&search->rows, k, row, length * change);
                slope += weight[row] * change * excess;
                curvature += excess != 0 ? weight[row] * change * change : 0;
            }
        }
        if (slope > 0) {
            longest = length;
        } else {
            shortest = length;
        }
        const kg_real next = length - slope / curvature;
        if (shortest == longest || kg_abs(next - length) <= KG_REAL(1e-4) * length) {
            return kg_clamp(next, shortest, longest);
        }
        length = next > shortest && next < longest ? next : (shortest + longest) / 2;
    }
    return change_over(search, length) < 0 ? length : shortest;
}

void kg_move(kg_search *search, kg_real plan[KG_INPUTS][KG_HORIZON], kg_real length)
{
    for (int k = 0; k < KG_HORIZON; k++) {
        for (int input = 0; input < KG_INPUTS; input++) {
            plan[input][k] += length * search->step[input][k];
        }
        for (int row = 0; row < KG_ROWS; row++) {
            search->rows.at[k][row] += length * search->change[k][row];
        }
    }
}
