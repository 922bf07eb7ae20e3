#include "pumping_search.h"

void pumping_move(pumping_search *search, pumping_real plan[PUMPING_HORIZON], pumping_real length)
{
    for (int k = 0; k < PUMPING_HORIZON; k++) {
        plan[k] += length * search->step[k];
        for (int row = 0; row < PUMPING_ROWS; row++) {
            search->rows.at[k][row] += length * search->change[k][row];
        }
    }
}

/* The change of cost over the full step. No large terms cancel, so its sign is reliable. */
pumping_real pumping_cost_change(const pumping_search *search)
{
    pumping_real total = 0;
    for (int k = 0; k < PUMPING_HORIZON; k++) {
        const pumping_real *weight = pumping_stage_weights(k);
        pumping_real sum = 0;
        for (int row = 0; row < PUMPING_ROWS; row++) {
            const pumping_real change = search->change[k][row];
            const pumping_real before = pumping_row_excess(&search->rows, k, row, 0);
            const pumping_real after = pumping_row_excess(&search->rows, k, row, change);
            const bool same_piece = row < PUMPING_COSTS || before * after > 0;
            sum += weight[row] * (same_piece ? change : after - before) * (after + before);
        }
        total += sum;
    }
    return total;
}

/* Whether the whole step takes a soft constraint across a bound. */
bool pumping_changes_piece(const pumping_search *search)
{
    bool changes = false;
    for (int k = 0; k < PUMPING_HORIZON; k++) {
        for (int row = PUMPING_COSTS; row < PUMPING_ROWS; row++) {
            const pumping_real before = search->rows.at[k][row];
            const pumping_real after = before + search->change[k][row];
            const pumping_real lower = pumping_row_lower[row] - search->rows.origin[k][row];
            const pumping_real upper = pumping_row_upper[row] - search->rows.origin[k][row];
            changes |=
                ((before > upper) != (after > upper)) | ((before < lower) != (after < lower));
        }
    }
    return changes;
}

/* The step length, up to `longest`, that minimises the cost: Newton's method, bracketed. */
pumping_real pumping_line_search(const pumping_search *search, pumping_real longest, pumping_work *work)
{
    pumping_real shortest = 0, length = longest;
    for (int trial = 0; trial < PUMPING_MAX_LINE_SEARCH; trial++) {
        if (trial >= PUMPING_PAID_TRIALS && !pumping_work_afford(work, PUMPING_PRICE_LINE_TRIAL, 0)) {
            break;
        }
        pumping_real slope = 0, curvature = 0;
        for (int k = 0; k < PUMPING_HORIZON; k++) {
            const pumping_real *weight = pumping_stage_weights(k);
            for (int row = 0; row < PUMPING_ROWS; row++) {
                const pumping_real change = search->change[k][row];
                const pumping_real excess = pumping_row_excess(&search->rows, k, row, length * change);
                slope += weight[row] * change * excess;
                curvature += row < PUMPING_COSTS || excess != 0 ? weight[row] * change * change : 0;
            }
        }
        if (slope > 0) {
            longest = length;
        } else {
            shortest = length;
        }
        const pumping_real next = length - slope / curvature;
        if (shortest == longest || pumping_abs(next - length) <= PUMPING_REAL(1e-4) * length) {
            return pumping_clamp(next, shortest, longest);
        }
        length = next > shortest && next < longest ? next : (shortest + longest) / 2;
    }
    return length;
}

/* Shortens `length` so that value + length * change stays within a range. */
static pumping_real shorten(pumping_real length, pumping_real value, pumping_real change, pumping_real lower, pumping_real upper)
{
    const pumping_real reached = value + length * change;
    if (change == 0 || (reached >= lower && reached <= upper)) {
        return length;
    }
    return pumping_clamp(((change > 0 ? upper : lower) - value) / change, 0, length);
}

/* How much of the step can be taken before it meets a hard limit. */
pumping_real pumping_feasible_length(const pumping_search *search, const pumping_qp *qp, const pumping_real plan[PUMPING_HORIZON])
{
    pumping_real length = 1, last_command = qp->previous_command, last_step = 0;
    for (int k = 0; k < PUMPING_HORIZON; k++) {
        length = shorten(length, plan[k], search->step[k], qp->lowest, qp->highest);
        length = shorten(length, plan[k] - last_command, search->step[k] - last_step,
            -qp->max_change, qp->max_change);
        last_command = plan[k];
        last_step = search->step[k];
    }
    return length;
}
