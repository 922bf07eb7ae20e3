#include "kg_search.h"

void kg_move(kg_search *search, kg_real plan[KG_HORIZON], kg_real length)
{
    for (int k = 0; k < KG_HORIZON; k++) {
        plan[k] += length * search->step[k];
        for (int row = 0; row < KG_ROWS; row++) {
            search->rows.at[k][row] += length * search->change[k][row];
        }
    }
}

/* The change of cost over the full step. No large terms cancel, so its sign is reliable. */
kg_real kg_cost_change(const kg_search *search)
{
    kg_real total = 0;
    for (int k = 0; k < KG_HORIZON; k++) {
        const kg_real *weight = kg_stage_weights(k);
        kg_real sum = 0;
        for (int row = 0; row < KG_ROWS; row++) {
            const kg_real change = search->change[k][row];
            const kg_real before = kg_row_excess(&search->rows, k, row, 0);
            const kg_real after = kg_row_excess(&search->rows, k, row, change);
            const bool same_piece = row < KG_COSTS || before * after > 0;
            sum += weight[row] * (same_piece ? change : after - before) * (after + before);
        }
        total += sum;
    }
    return total;
}

/* Whether the whole step takes a soft constraint across a bound. */
bool kg_changes_piece(const kg_search *search)
{
    bool changes = false;
    for (int k = 0; k < KG_HORIZON; k++) {
        for (int row = KG_COSTS; row < KG_ROWS; row++) {
            const kg_real before = search->rows.at[k][row];
            const kg_real after = before + search->change[k][row];
            const kg_real lower = kg_row_lower[row] - search->rows.origin[k][row];
            const kg_real upper = kg_row_upper[row] - search->rows.origin[k][row];
            changes |=
                ((before > upper) != (after > upper)) | ((before < lower) != (after < lower));
        }
    }
    return changes;
}

/* The step length, up to `longest`, that minimises the cost: Newton's method, bracketed. */
kg_real kg_line_search(const kg_search *search, kg_real longest, kg_work *work)
{
    kg_real shortest = 0, length = longest;
    for (int trial = 0; trial < KG_MAX_LINE_SEARCH; trial++) {
        if (trial >= KG_PAID_TRIALS && !kg_work_afford(work, KG_PRICE_LINE_TRIAL, 0)) {
            break;
        }
        kg_real slope = 0, curvature = 0;
        for (int k = 0; k < KG_HORIZON; k++) {
            const kg_real *weight = kg_stage_weights(k);
            for (int row = 0; row < KG_ROWS; row++) {
                const kg_real change = search->change[k][row];
                const kg_real excess = kg_row_excess(&search->rows, k, row, length * change);
                slope += weight[row] * change * excess;
                curvature += row < KG_COSTS || excess != 0 ? weight[row] * change * change : 0;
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
    return length;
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

/* How much of the step can be taken before it meets a hard limit. */
kg_real kg_feasible_length(const kg_search *search, const kg_qp *qp, const kg_real plan[KG_HORIZON])
{
    kg_real length = 1, last_command = qp->previous_command, last_step = 0;
    for (int k = 0; k < KG_HORIZON; k++) {
        length = shorten(length, plan[k], search->step[k], qp->lowest, qp->highest);
        length = shorten(length, plan[k] - last_command, search->step[k] - last_step,
            -qp->max_change, qp->max_change);
        last_command = plan[k];
        last_step = search->step[k];
    }
    return length;
}
