/*
 * The guidance problem, as both backends see it: a plan for each input, which is bounded in its
 * value and in its change, at the least cost of some rows at each stage.
 */
#ifndef PAPER_QP_H
#define PAPER_QP_H

#include "paper_model.h"

/* Its state stands in paper.h, so that the caller can own it. */

/* By how much a row of stage k, moved by `change`, misses its target or its bounds. */
static inline paper_real paper_row_excess(const paper_rows *rows, int k, int row, paper_real change)
{
    const paper_real value = rows->at[k][row] + change;
    /* A bound that stands alone is the origin. Where `row` is a constant, only one case is left. */
    if (row >= PAPER_COSTS && paper_row_upper[row] == PAPER_UNBOUNDED && paper_row_lower[row] > -PAPER_UNBOUNDED) {
        return paper_min(0, value);
    }
    if (row >= PAPER_COSTS && paper_row_lower[row] == -PAPER_UNBOUNDED && paper_row_upper[row] < PAPER_UNBOUNDED) {
        return paper_max(0, value);
    }
    const paper_real origin = rows->origin[k][row];
    const paper_real lower = paper_row_lower[row] - origin, upper = paper_row_upper[row] - origin;
    return row < PAPER_COSTS ? value : value - paper_clamp(value, lower, upper);
}

static inline const paper_real *paper_stage_weights(int stage)
{
    return stage == PAPER_HORIZON - 1 ? paper_row_terminal_weight : paper_row_weight;
}

/* The command nearest to `wanted`, even a NaN, that may follow `last`. */
static inline paper_real paper_qp_nearest(const paper_qp *qp, paper_real last, paper_real wanted)
{
    wanted = paper_clamp(wanted, qp->lowest, qp->highest);
    return paper_clamp(wanted, last - qp->max_change, last + qp->max_change);
}

/* Brings any plan, even one with NaNs, within the hard limits. */
void paper_qp_limit(const paper_qp *qp, paper_real plan[PAPER_HORIZON]);

/* The commands that the stages are linearised about, as far as the hard limits allow. */
void paper_qp_nominal_plan(const paper_qp *qp, paper_real plan[PAPER_HORIZON]);

/* The rows that a plan leads to. Returns whether all are finite. */
bool paper_qp_evaluate(const paper_qp *qp, const paper_real plan[PAPER_HORIZON], paper_rows *rows);

paper_status paper_qp_softening(const paper_rows *rows);

#endif
