#include "paper_search.h"

void paper_move(paper_search *search, paper_real plan[PAPER_HORIZON], paper_real length)
{
    for (int k = 0; k < PAPER_HORIZON; k++) {
        plan[k] += length * search->step[k];
        for (int row = 0; row < PAPER_ROWS; row++) {
            search->rows.at[k][row] += length * search->change[k][row];
        }
    }
}

/* The change of cost over the full step. No large terms cancel, so its sign is reliable. */
paper_real paper_cost_change(const paper_search *search)
{
    paper_real total = 0;
    for (int k = 0; k < PAPER_HORIZON; k++) {
        const paper_real *weight = paper_stage_weights(k);
        paper_real sum = 0;
        for (int row = 0; row < PAPER_ROWS; row++) {
            const paper_real change = search->change[k][row];
            const paper_real before = paper_row_excess(&search->rows, k, row, 0);
            const paper_real after = paper_row_excess(&search->rows, k, row, change);
            const bool same_piece = row < PAPER_COSTS || before * after > 0;
            sum += weight[row] * (same_piece ? change : after - before) * (after + before);
        }
        total += sum;
    }
    return total;
}

/* Whether the whole step takes a soft constraint across a bound. */
bool paper_changes_piece(const paper_search *search)
{
    bool changes = false;
    for (int k = 0; k < PAPER_HORIZON; k++) {
        for (int row = PAPER_COSTS; row < PAPER_ROWS; row++) {
            const paper_real before = search->rows.at[k][row];
            const paper_real after = before + search->change[k][row];
            const paper_real lower = paper_row_lower[row] - search->rows.origin[k][row];
            const paper_real upper = paper_row_upper[row] - search->rows.origin[k][row];
            changes |=
                ((before > upper) != (after > upper)) | ((before < lower) != (after < lower));
        }
    }
    return changes;
}

/* The step length, up to `longest`, that minimises the cost: Newton's method, bracketed. */
paper_real paper_line_search(const paper_search *search, paper_real longest, paper_work *work)
{
    paper_real shortest = 0, length = longest;
    for (int trial = 0; trial < PAPER_MAX_LINE_SEARCH; trial++) {
        if (trial >= PAPER_PAID_TRIALS && !paper_work_afford(work, PAPER_PRICE_LINE_TRIAL, 0)) {
            break;
        }
        paper_real slope = 0, curvature = 0;
        for (int k = 0; k < PAPER_HORIZON; k++) {
            const paper_real *weight = paper_stage_weights(k);
            for (int row = 0; row < PAPER_ROWS; row++) {
                const paper_real change = search->change[k][row];
                const paper_real excess = paper_row_excess(&search->rows, k, row, length * change);
                slope += weight[row] * change * excess;
                curvature += row < PAPER_COSTS || excess != 0 ? weight[row] * change * change : 0;
            }
        }
        if (slope > 0) {
            longest = length;
        } else {
            shortest = length;
        }
        const paper_real next = length - slope / curvature;
        if (shortest == longest || paper_abs(next - length) <= PAPER_REAL(1e-4) * length) {
            return paper_clamp(next, shortest, longest);
        }
        length = next > shortest && next < longest ? next : (shortest + longest) / 2;
    }
    return length;
}

/* Shortens `length` so that value + length * change stays within a range. */
static paper_real shorten(paper_real length, paper_real value, paper_real change, paper_real lower, paper_real upper)
{
    const paper_real reached = value + length * change;
    if (change == 0 || (reached >= lower && reached <= upper)) {
        return length;
    }
    return paper_clamp(((change > 0 ? upper : lower) - value) / change, 0, length);
}

/* How much of the step can be taken before it meets a hard limit. */
paper_real paper_feasible_length(const paper_search *search, const paper_qp *qp, const paper_real plan[PAPER_HORIZON])
{
    paper_real length = 1, last_command = qp->previous_command, last_step = 0;
    for (int k = 0; k < PAPER_HORIZON; k++) {
        length = shorten(length, plan[k], search->step[k], qp->lowest, qp->highest);
        length = shorten(length, plan[k] - last_command, search->step[k] - last_step,
            -qp->max_change, qp->max_change);
        last_command = plan[k];
        last_step = search->step[k];
    }
    return length;
}
