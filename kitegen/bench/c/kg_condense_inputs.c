/* Presolving and whitening for several inputs, with the stage algebra of our own solver. */
#include "kg_peers.h"

enum { U = KG_QP_STATES, SIZE = KG_QP_STATES + KG_INPUTS, VARIABLES = KG_INPUTS * KG_HORIZON };

/* What any plan within the hard limits can reach: z at the centre, and the lean state's radius. */
typedef struct {
    kg_real centre[SIZE], radius[KG_LEAN + KG_INPUTS];
    kg_real column[KG_LEAN + KG_INPUTS][KG_LEAN + KG_ROWS];
    bool keeps_value_limit[KG_INPUTS], keeps_row[KG_ROWS];
} reach;

/* Interval arithmetic through stage k. It drops the limits and soft rows that cannot be active. */
static void presolve(const kg_qp *qp, int k, reach *restrict found)
{
    const kg_stage *stage = &qp->stage[k];
    kg_real change[KG_ROWS], spread[KG_LEAN + KG_ROWS] = {0};
    for (int input = 0; input < KG_INPUTS; input++) {
        const kg_limits *limits = &qp->limits[input];
        const kg_real travel = (k + 1) * limits->max_change;
        const kg_real low = kg_max(limits->previous_command - travel, limits->lowest);
        const kg_real high = kg_min(limits->previous_command + travel, limits->highest);
        found->keeps_value_limit[input] = low <= limits->lowest || high >= limits->highest;
        found->centre[U + input] = (low + high) / 2 - stage->command[input];
        found->radius[KG_LEAN + input] = (high - low) / 2;
    }
    kg_stage_forward(stage, found->centre, change);
    kg_stage_lean(stage, found->column);
    for (int j = 0; j < KG_LEAN + KG_INPUTS; j++) {
        for (int line = 0; line < KG_LEAN + KG_ROWS; line++) {
            spread[line] += kg_abs(found->column[j][line]) * found->radius[j];
        }
    }
    memcpy(found->radius, spread, KG_LEAN * sizeof spread[0]);
    for (int row = KG_COSTS; row < KG_ROWS; row++) {
        const kg_real middle = stage->value[row] + change[row], far = spread[KG_LEAN + row];
        found->keeps_row[row] =
            middle - far < kg_row_lower[row] || middle + far > kg_row_upper[row];
    }
}

/* The unconstrained feedback. A command that cannot move keeps a variable that does nothing. */
static void sweep_backward(const kg_qp *qp, kg_dense *dense)
{
    kg_cost_to_go cost;
    kg_cost_clear(&cost);
    for (int k = KG_HORIZON - 1; k >= 0; k--) {
        kg_cost_step_back(&cost, &qp->stage[k], kg_stage_weights(k), qp->stage[k].value);
        for (int input = KG_INPUTS - 1; input >= 0; input--) {
            kg_affine *shift = &dense->shift[k][input];
            if (k < kg_fixed_commands(&qp->limits[input])) {
                memset(shift, 0, sizeof *shift);
                dense->scale[k][input] = 0;
                kg_cost_fix_input(&cost, input);
            } else {
                const kg_real curvature = kg_cost_choose(&cost, input, 0, 0, KG_SHIFT_MADE, shift);
                dense->scale[k][input] = 1 / sqrt(KG_COST_SCALE * curvature);
            }
        }
    }
}

/* Sets an input's step in z by the policy, and returns its command. */
static inline kg_real follow_policy(
    const kg_qp *qp, const kg_dense *dense, int k, int input, kg_real v, kg_real z[SIZE])
{
    kg_real sum;
    kg_stage_feed_back(dense->shift[k][input].at, z, &sum);
    z[U + input] += dense->shift[k][input].at[KG_AFFINE_VALUE] + sum + dense->scale[k][input] * v;
    return qp->stage[k].command[input] + z[U + input];
}

/* How z, the last changes of the commands and the last soft rows depend on each variable. */
typedef struct {
    kg_real z[SIZE][VARIABLES], change[KG_INPUTS][VARIABLES], row[KG_SOFT_ROWS][VARIABLES];
    kg_real kick[KG_INPUTS][VARIABLES]; /* the scale of each variable of this stage, else zero */
} sensitivities;

/* Through stage k. With all calls inlined, the loop over the variables is vectorised. */
__attribute__((flatten, noinline)) static void advance(const kg_stage *restrict stage,
    const kg_affine *restrict shift, int count, sensitivities *restrict by)
{
    for (int j = 0; j < count; j++) {
        kg_real z[SIZE], change[KG_ROWS];
        for (int i = 0; i < SIZE; i++) {
            z[i] = by->z[i][j];
        }
#pragma GCC unroll 8
        for (int input = 0; input < KG_INPUTS; input++) {
            kg_real sum;
            kg_stage_feed_back(shift[input].at, z, &sum);
            z[U + input] += by->change[input][j] = sum + by->kick[input][j];
        }
        kg_stage_forward(stage, z, change);
        for (int i = 0; i < SIZE; i++) {
            by->z[i][j] = z[i];
        }
        for (int row = KG_COSTS; row < KG_ROWS; row++) {
            by->row[row - KG_COSTS][j] = change[row];
        }
    }
}

static void add_row(kg_dense *restrict dense, int name, kg_real scale, kg_real lower, kg_real upper,
    const kg_real *restrict entries)
{
    kg_real *restrict row = kg_dense_row(dense, name, scale * lower, scale * upper);
    for (int j = 0; j < VARIABLES; j++) {
        row[j] = scale * entries[j];
    }
}

void kg_condense(const kg_qp *qp, kg_basis basis, kg_dense *dense)
{
    (void)basis;
    sensitivities by = {0};
    reach presolved = {0};
    kg_real z[SIZE] = {0}, last[KG_INPUTS];
    memcpy(z, qp->start, sizeof qp->start);
    memcpy(presolved.centre, z, sizeof z);
    sweep_backward(qp, dense);
    dense->bounds = dense->rows = 0;
    for (int k = 0; k < KG_HORIZON; k++) {
        const kg_stage *stage = &qp->stage[k];
        kg_real change[KG_ROWS];
        presolve(qp, k, &presolved);
        for (int input = 0; input < KG_INPUTS; input++) {
            by.kick[input][k * KG_INPUTS + input] = dense->scale[k][input];
        }
        advance(stage, dense->shift[k], (k + 1) * KG_INPUTS, &by);
        for (int input = 0; input < KG_INPUTS; input++) {
            const kg_limits *limits = &qp->limits[input];
            const int name = 2 * input * KG_HORIZON + k;
            const kg_real command = follow_policy(qp, dense, k, input, 0, z);
            const kg_real turn = command - (k > 0 ? last[input] : limits->previous_command);
            last[input] = command;
            by.kick[input][k * KG_INPUTS + input] = 0;
            if (dense->scale[k][input] > 0) {
                add_row(dense, name + KG_KIND_RATE * KG_HORIZON, 1, -limits->max_change - turn,
                    limits->max_change - turn, by.change[input]);
            }
            if (dense->scale[k][input] > 0 && presolved.keeps_value_limit[input]) {
                add_row(dense, name, 1, limits->lowest - command, limits->highest - command,
                    by.z[U + input]);
            }
        }
        kg_stage_forward(stage, z, change);
        for (int row = KG_COSTS; row < KG_ROWS; row++) {
            if (presolved.keeps_row[row]) {
                const kg_real value = stage->value[row] + change[row];
                add_row(dense, (KG_KIND_ROW + row) * KG_HORIZON + k,
                    sqrt(KG_COST_SCALE * kg_stage_weights(k)[row]), kg_row_lower[row] - value,
                    kg_row_upper[row] - value, by.row[row - KG_COSTS]);
            }
        }
    }
}

void kg_dense_commands(
    const kg_qp *qp, const kg_dense *dense, const kg_real v[], kg_real commands[])
{
    kg_real z[SIZE] = {0}, unused[KG_ROWS];
    memcpy(z, qp->start, sizeof qp->start);
    for (int k = 0; k < KG_HORIZON; k++) {
        for (int input = 0; input < KG_INPUTS; input++) {
            commands[input * KG_HORIZON + k] =
                follow_policy(qp, dense, k, input, v[k * KG_INPUTS + input], z);
        }
        kg_stage_forward(&qp->stage[k], z, unused);
    }
}

void kg_dense_guess(const kg_qp *qp, const kg_dense *dense, int side[KG_NAMES])
{
    kg_real z[SIZE] = {0}, last[KG_INPUTS], unused[KG_ROWS];
    memcpy(z, qp->start, sizeof qp->start);
    for (int k = 0; k < KG_HORIZON; k++) {
        for (int input = 0; input < KG_INPUTS; input++) {
            const kg_limits *limits = &qp->limits[input];
            const int name = 2 * input * KG_HORIZON + k;
            const kg_real wanted = follow_policy(qp, dense, k, input, 0, z);
            const kg_real allowed = kg_clamp(wanted, limits->lowest, limits->highest);
            last[input] =
                kg_limits_nearest(limits, k > 0 ? last[input] : limits->previous_command, allowed);
            const int rate = side[name + KG_KIND_RATE * KG_HORIZON] =
                kg_side_of(allowed - last[input]);
            side[name] = rate == 0 ? kg_side_of(wanted - allowed) : 0;
            z[U + input] = last[input] - qp->stage[k].command[input];
        }
        kg_stage_forward(&qp->stage[k], z, unused);
    }
}
