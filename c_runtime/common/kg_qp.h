/*
 * The guidance problem, as both backends see it: a plan for each input, which is bounded in its
 * value and in its change, at the least cost of some rows at each stage.
 */
#ifndef KG_QP_H
#define KG_QP_H

#include "kg_model.h"

/* ---- State ---- */

#if KG_HAS_INPUTS
/* The hard limits of one input. */
typedef struct {
    kg_real previous_command; /* It lies within the next two. */
    kg_real lowest, highest; /* of each command */
    kg_real max_change; /* from one command to the next */
    int held; /* So many commands have been sent already, and stay at their stage's command. */
} kg_limits;

typedef struct {
    kg_real start[KG_QP_STATES]; /* deviation from what the stages are linearised about */
    kg_limits limits[KG_INPUTS];
    kg_stage stage[KG_HORIZON];
    /* It changes with the problem, so that a solve can resume. With 0, none does. */
    uint32_t serial;
} kg_qp;
#else
typedef struct {
    kg_real start[KG_QP_STATES]; /* deviation from what the stages are linearised about */
    kg_real previous_command;
    kg_real lowest, highest; /* of each command */
    kg_real max_change; /* from one command to the next */
    kg_stage stage[KG_HORIZON];
} kg_qp;
#endif

typedef struct {
    kg_real at[KG_HORIZON][KG_ROWS];
    /* A soft row is kept relative to its nearer bound, where small excesses stay resolved. */
    kg_real origin[KG_HORIZON][KG_ROWS];
} kg_rows;

/* ---- Calls ---- */

/* By how much a row of stage k, moved by `change`, misses its target or its bounds. */
static inline kg_real kg_row_excess(const kg_rows *rows, int k, int row, kg_real change)
{
    const kg_real value = rows->at[k][row] + change;
    /* A bound that stands alone is the origin. Where `row` is a constant, only one case is left. */
    if (row >= KG_COSTS && kg_row_upper[row] == KG_UNBOUNDED && kg_row_lower[row] > -KG_UNBOUNDED) {
        return kg_min(0, value);
    }
    if (row >= KG_COSTS && kg_row_lower[row] == -KG_UNBOUNDED && kg_row_upper[row] < KG_UNBOUNDED) {
        return kg_max(0, value);
    }
    const kg_real origin = rows->origin[k][row];
    const kg_real lower = kg_row_lower[row] - origin, upper = kg_row_upper[row] - origin;
    return row < KG_COSTS ? value : value - kg_clamp(value, lower, upper);
}

static inline const kg_real *kg_stage_weights(int stage)
{
    return stage == KG_HORIZON - 1 ? kg_row_terminal_weight : kg_row_weight;
}

#if KG_HAS_INPUTS
/* The command nearest to `wanted`, even a NaN, that may follow `last`. */
static inline kg_real kg_limits_nearest(const kg_limits *limits, kg_real last, kg_real wanted)
{
    wanted = kg_clamp(wanted, limits->lowest, limits->highest);
    return kg_clamp(wanted, last - limits->max_change, last + limits->max_change);
}

/* Brings one input's commands, even NaNs, within its bounds and its rate. None counts as held. */
void kg_limits_apply(const kg_limits *limits, kg_real commands[KG_HORIZON]);

/* Brings any plan within the hard limits. Held commands are taken from the stages. */
void kg_qp_limit(const kg_qp *qp, kg_real plan[KG_INPUTS][KG_HORIZON]);

/* The commands that the stages are linearised about, as far as the hard limits allow. */
void kg_qp_nominal_plan(const kg_qp *qp, kg_real plan[KG_INPUTS][KG_HORIZON]);

/*
 * The rows that a plan leads to. Returns whether all are finite. The plan is only read, but C99
 * does not let a matrix become const on its way into a function.
 */
bool kg_qp_evaluate(const kg_qp *qp, kg_real plan[KG_INPUTS][KG_HORIZON], kg_rows *rows);
#else
/* The command nearest to `wanted`, even a NaN, that may follow `last`. */
static inline kg_real kg_qp_nearest(const kg_qp *qp, kg_real last, kg_real wanted)
{
    wanted = kg_clamp(wanted, qp->lowest, qp->highest);
    return kg_clamp(wanted, last - qp->max_change, last + qp->max_change);
}

/* Brings any plan, even one with NaNs, within the hard limits. */
void kg_qp_limit(const kg_qp *qp, kg_real plan[KG_HORIZON]);

/* The commands that the stages are linearised about, as far as the hard limits allow. */
void kg_qp_nominal_plan(const kg_qp *qp, kg_real plan[KG_HORIZON]);

/* The rows that a plan leads to. Returns whether all are finite. */
bool kg_qp_evaluate(const kg_qp *qp, const kg_real plan[KG_HORIZON], kg_rows *rows);
#endif

kg_status kg_qp_softening(const kg_rows *rows);

#endif
