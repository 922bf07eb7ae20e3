#include "autopilot_search.h"

void autopilot_move(autopilot_search *search, autopilot_real plan[AUTOPILOT_HORIZON], autopilot_real length)
{
    for (int k = 0; k < AUTOPILOT_HORIZON; k++) {
        plan[k] += length * search->step[k];
        for (int row = 0; row < AUTOPILOT_ROWS; row++) {
            search->rows.at[k][row] += length * search->change[k][row];
        }
    }
}

/* The change of cost over the full step. No large terms cancel, so its sign is reliable. */
autopilot_real autopilot_cost_change(const autopilot_search *search)
{
    autopilot_real total = 0;
    for (int k = 0; k < AUTOPILOT_HORIZON; k++) {
        const autopilot_real *weight = autopilot_stage_weights(k);
        autopilot_real sum = 0;
        for (int row = 0; row < AUTOPILOT_ROWS; row++) {
            const autopilot_real change = search->change[k][row];
            const autopilot_real before = autopilot_row_excess(&search->rows, k, row, 0);
            const autopilot_real after = autopilot_row_excess(&search->rows, k, row, change);
            const bool same_piece = row < AUTOPILOT_COSTS || before * after > 0;
            sum += weight[row] * (same_piece ? change : after - before) * (after + before);
        }
        total += sum;
    }
    return total;
}

/* Whether the whole step takes a soft constraint across a bound. */
bool autopilot_changes_piece(const autopilot_search *search)
{
    bool changes = false;
    for (int k = 0; k < AUTOPILOT_HORIZON; k++) {
        for (int row = AUTOPILOT_COSTS; row < AUTOPILOT_ROWS; row++) {
            const autopilot_real before = search->rows.at[k][row];
            const autopilot_real after = before + search->change[k][row];
            const autopilot_real lower = autopilot_row_lower[row] - search->rows.origin[k][row];
            const autopilot_real upper = autopilot_row_upper[row] - search->rows.origin[k][row];
            changes |=
                ((before > upper) != (after > upper)) | ((before < lower) != (after < lower));
        }
    }
    return changes;
}

/* The step length, up to `longest`, that minimises the cost: Newton's method, bracketed. */
autopilot_real autopilot_line_search(const autopilot_search *search, autopilot_real longest, autopilot_work *work)
{
    autopilot_real shortest = 0, length = longest;
    for (int trial = 0; trial < AUTOPILOT_MAX_LINE_SEARCH; trial++) {
        if (trial >= AUTOPILOT_PAID_TRIALS && !autopilot_work_afford(work, AUTOPILOT_PRICE_LINE_TRIAL, 0)) {
            break;
        }
        autopilot_real slope = 0, curvature = 0;
        for (int k = 0; k < AUTOPILOT_HORIZON; k++) {
            const autopilot_real *weight = autopilot_stage_weights(k);
            for (int row = 0; row < AUTOPILOT_ROWS; row++) {
                const autopilot_real change = search->change[k][row];
                const autopilot_real excess = autopilot_row_excess(&search->rows, k, row, length * change);
                slope += weight[row] * change * excess;
                curvature += row < AUTOPILOT_COSTS || excess != 0 ? weight[row] * change * change : 0;
            }
        }
        if (slope > 0) {
            longest = length;
        } else {
            shortest = length;
        }
        const autopilot_real next = length - slope / curvature;
        if (shortest == longest || autopilot_abs(next - length) <= AUTOPILOT_REAL(1e-4) * length) {
            return autopilot_clamp(next, shortest, longest);
        }
        length = next > shortest && next < longest ? next : (shortest + longest) / 2;
    }
    return length;
}

/* Shortens `length` so that value + length * change stays within a range. */
static autopilot_real shorten(autopilot_real length, autopilot_real value, autopilot_real change, autopilot_real lower, autopilot_real upper)
{
    const autopilot_real reached = value + length * change;
    if (change == 0 || (reached >= lower && reached <= upper)) {
        return length;
    }
    return autopilot_clamp(((change > 0 ? upper : lower) - value) / change, 0, length);
}

/* How much of the step can be taken before it meets a hard limit. */
autopilot_real autopilot_feasible_length(const autopilot_search *search, const autopilot_qp *qp, const autopilot_real plan[AUTOPILOT_HORIZON])
{
    autopilot_real length = 1, last_command = qp->previous_command, last_step = 0;
    for (int k = 0; k < AUTOPILOT_HORIZON; k++) {
        length = shorten(length, plan[k], search->step[k], qp->lowest, qp->highest);
        length = shorten(length, plan[k] - last_command, search->step[k] - last_step,
            -qp->max_change, qp->max_change);
        last_command = plan[k];
        last_step = search->step[k];
    }
    return length;
}
