/*
 * The guidance problem, as both backends see it: a plan for each input, which is bounded in its
 * value and in its change, at the least cost of some rows at each stage.
 */
#ifndef PUMPING_QP_H
#define PUMPING_QP_H

#include "pumping_model.h"

/* Its state stands in pumping.h, so that the caller can own it. */

/* By how much a row of stage k, moved by `change`, misses its target or its bounds. */
static inline pumping_real pumping_row_excess(const pumping_rows *rows, int k, int row, pumping_real change)
{
    const pumping_real value = rows->at[k][row] + change;
    /* A bound that stands alone is the origin. Where `row` is a constant, only one case is left. */
    if (row >= PUMPING_COSTS && pumping_row_upper[row] == PUMPING_UNBOUNDED && pumping_row_lower[row] > -PUMPING_UNBOUNDED) {
        return pumping_min(0, value);
    }
    if (row >= PUMPING_COSTS && pumping_row_lower[row] == -PUMPING_UNBOUNDED && pumping_row_upper[row] < PUMPING_UNBOUNDED) {
        return pumping_max(0, value);
    }
    const pumping_real origin = rows->origin[k][row];
    const pumping_real lower = pumping_row_lower[row] - origin, upper = pumping_row_upper[row] - origin;
    return row < PUMPING_COSTS ? value : value - pumping_clamp(value, lower, upper);
}

static inline const pumping_real *pumping_stage_weights(int stage)
{
    return stage == PUMPING_HORIZON - 1 ? pumping_row_terminal_weight : pumping_row_weight;
}

/* The command nearest to `wanted`, even a NaN, that may follow `last`. */
static inline pumping_real pumping_qp_nearest(const pumping_qp *qp, pumping_real last, pumping_real wanted)
{
    wanted = pumping_clamp(wanted, qp->lowest, qp->highest);
    return pumping_clamp(wanted, last - qp->max_change, last + qp->max_change);
}

/* Brings any plan, even one with NaNs, within the hard limits. */
void pumping_qp_limit(const pumping_qp *qp, pumping_real plan[PUMPING_HORIZON]);

/* The commands that the stages are linearised about, as far as the hard limits allow. */
void pumping_qp_nominal_plan(const pumping_qp *qp, pumping_real plan[PUMPING_HORIZON]);

/* The rows that a plan leads to. Returns whether all are finite. */
bool pumping_qp_evaluate(const pumping_qp *qp, const pumping_real plan[PUMPING_HORIZON], pumping_rows *rows);

pumping_status pumping_qp_softening(const pumping_rows *rows);

#endif
