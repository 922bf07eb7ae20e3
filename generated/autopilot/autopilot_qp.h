/*
 * The guidance problem, as both backends see it: a plan for each input, which is bounded in its
 * value and in its change, at the least cost of some rows at each stage.
 */
#ifndef AUTOPILOT_QP_H
#define AUTOPILOT_QP_H

#include "autopilot_model.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

/* By how much a row of stage k, moved by `change`, misses its target or its bounds. */
static inline autopilot_real autopilot_row_excess(const autopilot_rows *rows, int k, int row, autopilot_real change)
{
    const autopilot_real value = rows->at[k][row] + change;
    /* A bound that stands alone is the origin. Where `row` is a constant, only one case is left. */
    if (row >= AUTOPILOT_COSTS && autopilot_row_upper[row] == AUTOPILOT_UNBOUNDED && autopilot_row_lower[row] > -AUTOPILOT_UNBOUNDED) {
        return autopilot_min(0, value);
    }
    if (row >= AUTOPILOT_COSTS && autopilot_row_lower[row] == -AUTOPILOT_UNBOUNDED && autopilot_row_upper[row] < AUTOPILOT_UNBOUNDED) {
        return autopilot_max(0, value);
    }
    const autopilot_real origin = rows->origin[k][row];
    const autopilot_real lower = autopilot_row_lower[row] - origin, upper = autopilot_row_upper[row] - origin;
    return row < AUTOPILOT_COSTS ? value : value - autopilot_clamp(value, lower, upper);
}

static inline const autopilot_real *autopilot_stage_weights(int stage)
{
    return stage == AUTOPILOT_HORIZON - 1 ? autopilot_row_terminal_weight : autopilot_row_weight;
}

/* The command nearest to `wanted`, even a NaN, that may follow `last`. */
static inline autopilot_real autopilot_qp_nearest(const autopilot_qp *qp, autopilot_real last, autopilot_real wanted)
{
    wanted = autopilot_clamp(wanted, qp->lowest, qp->highest);
    return autopilot_clamp(wanted, last - qp->max_change, last + qp->max_change);
}

/* Brings any plan, even one with NaNs, within the hard limits. */
void autopilot_qp_limit(const autopilot_qp *qp, autopilot_real plan[AUTOPILOT_HORIZON]);

/* The commands that the stages are linearised about, as far as the hard limits allow. */
void autopilot_qp_nominal_plan(const autopilot_qp *qp, autopilot_real plan[AUTOPILOT_HORIZON]);

/* The rows that a plan leads to. Returns whether all are finite. */
bool autopilot_qp_evaluate(const autopilot_qp *qp, const autopilot_real plan[AUTOPILOT_HORIZON], autopilot_rows *rows);

autopilot_status autopilot_qp_softening(const autopilot_rows *rows);

#endif
