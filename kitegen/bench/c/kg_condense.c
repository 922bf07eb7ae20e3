/* Presolving and condensing, in O(H^2), with the same folded stage algebra as our solver. */
#include "kg_peers.h"

enum { U = KG_QP_STATES };

/*
 * The problem after presolving, which bounds what any plan within the hard limits can reach. A
 * limit or a soft row that cannot become active is dropped. A soft row that is always violated
 * becomes a cost.
 */
typedef struct {
    bool keeps_value_limit[KG_HORIZON];
    bool keeps_row[KG_HORIZON][KG_ROWS];
    kg_real stiffness[KG_HORIZON][KG_ROWS]; /* zero unless the row acts as a cost */
    kg_real miss[KG_HORIZON][KG_ROWS]; /* such a row's distance from its target, on the path */
} kg_presolved;

/* Interval arithmetic: each command's reach bounds the states, and those bound the rows. */
static void presolve(const kg_qp *qp, kg_presolved *presolved)
{
    kg_real centre[U + 1], radius[U + 1] = {0};
    memcpy(centre, qp->start, sizeof qp->start);
    for (int k = 0; k < KG_HORIZON; k++) {
        const kg_stage *stage = &qp->stage[k];
        const kg_real reach = (k + 1) * qp->max_change;
        const kg_real low = kg_max(qp->previous_command - reach, qp->lowest);
        const kg_real high = kg_min(qp->previous_command + reach, qp->highest);
        presolved->keeps_value_limit[k] = low <= qp->lowest || high >= qp->highest;

        kg_real change[KG_ROWS], next[U] = {0};
        centre[U] = (low + high) / 2 - stage->command;
        radius[U] = (high - low) / 2;
        kg_stage_forward(stage, centre, change);
        for (int i = 0; i < U; i++) {
            next[i] = kg_abs(stage->b[i]) * radius[U];
            for (int j = 0; j < U; j++) {
                next[i] += kg_abs(stage->a[i][j]) * radius[j];
            }
        }
        memcpy(radius, next, sizeof next);

        for (int row = 0; row < KG_ROWS; row++) {
            bool is_cost = row < KG_COSTS, is_kept = false;
            kg_real target = 0;
            if (!is_cost) {
                const kg_real middle = stage->value[row] + change[row];
                kg_real spread = 0;
                for (int j = 0; j <= U; j++) {
                    spread += kg_abs(stage->gradient[row][j]) * radius[j];
                }
                target = kg_clamp(middle, kg_row_lower[row], kg_row_upper[row]);
                is_cost = kg_abs(middle - target) > spread;
                is_kept = !is_cost &&
                    (middle - spread < kg_row_lower[row] || middle + spread > kg_row_upper[row]);
            }
            presolved->keeps_row[k][row] = is_kept;
            presolved->stiffness[k][row] = is_cost ? KG_COST_SCALE * kg_stage_weights(k)[row] : 0;
            presolved->miss[k][row] = stage->value[row] - target;
        }
    }
}

/* Sets each stage's policy, and unless whitened the slope and the Hessian's generators. */
static void sweep_backward(const kg_qp *qp, kg_basis basis, const kg_presolved *presolved,
    kg_dense *dense, kg_real coupling[KG_HORIZON][U + 1])
{
    kg_real force[KG_HORIZON][KG_ROWS];
    kg_real z[U + 1];
    memcpy(z, qp->start, sizeof qp->start);
    for (int k = 0; k < KG_HORIZON; k++) {
        /* Whitening expands about the path. The others expand about the flight with v = 0. */
        kg_real change[KG_ROWS] = {0};
        if (basis != KG_WHITENED) {
            z[U] = basis == KG_CHANGES ? qp->previous_command - qp->stage[k].command : 0;
            dense->offset[k] = z[U];
            kg_stage_forward(&qp->stage[k], z, change);
        }
        for (int row = 0; row < KG_ROWS; row++) {
            force[k][row] = presolved->stiffness[k][row] * (presolved->miss[k][row] + change[row]);
        }
    }

    kg_real curvature[U + 1][U + 1] = {{0}}, slope[U + 1] = {0};
    for (int k = KG_HORIZON - 1; k >= 0; k--) {
        kg_real *feedback = dense->feedback[k];
        kg_stage_backward_curvature(&qp->stage[k], presolved->stiffness[k], curvature);
        kg_stage_backward_slope(&qp->stage[k], force[k], slope);
        if (basis == KG_WHITENED) {
            const kg_real inverse = 1 / curvature[U][U];
            dense->scale[k] = sqrt(inverse);
            dense->offset[k] = -inverse * slope[U];
            for (int i = 0; i < U; i++) {
                feedback[i] = -inverse * curvature[i][U];
                slope[i] += feedback[i] * slope[U];
                for (int j = i; j < U; j++) {
                    curvature[i][j] += feedback[i] * curvature[j][U];
                }
            }
        } else {
            dense->scale[k] = 1;
            dense->slope[k] = slope[U];
            for (int i = 0; i <= U; i++) {
                coupling[k][i] = curvature[i][U];
                feedback[i] = 0;
            }
        }
        /* A change of the command carries on into later stages. A command does not. */
        feedback[U] = basis == KG_CHANGES;
        if (basis != KG_CHANGES) {
            slope[U] = 0;
            for (int i = 0; i <= U; i++) {
                curvature[i][U] = 0;
            }
        }
    }
}

static void set_limits(kg_dense *dense, int at, int name, kg_real lower, kg_real upper)
{
    dense->name[at] = name;
    dense->lower[at] = lower;
    dense->upper[at] = upper;
}

/* How x and u depend on each variable. The entries of later variables are still zero. */
typedef struct {
    kg_real z[U + 1][KG_HORIZON];
} sensitivities;

/* Advances u to stage k, and adds that stage's limits on the rate and on the value. */
static void add_hard_limits(const kg_qp *qp, kg_basis basis, bool keeps_value_limit, int k,
    kg_real command, kg_real turn, sensitivities *restrict by, kg_dense *restrict dense)
{
    const int rate = KG_KIND_RATE * KG_HORIZON + k, value = KG_KIND_INPUT * KG_HORIZON + k;
    kg_real *input = by->z[U];
    if (basis == KG_CHANGES) {
        set_limits(dense, k, rate, -qp->max_change, qp->max_change);
    } else {
        kg_real feedback[U];
        memcpy(feedback, dense->feedback[k], sizeof feedback);
        kg_real *row = kg_dense_row(dense, rate, -qp->max_change - turn, qp->max_change - turn);
        for (int j = 0; j < KG_HORIZON; j++) {
            kg_real next = feedback[0] * by->z[0][j];
            for (int i = 1; i < U; i++) {
                next += feedback[i] * by->z[i][j];
            }
            row[j] = next - input[j];
            input[j] = next;
        }
        row[k] = dense->scale[k];
    }
    input[k] = dense->scale[k];

    const kg_real lower = qp->lowest - command, upper = qp->highest - command;
    if (basis == KG_COMMANDS) {
        set_limits(dense, k, value, keeps_value_limit ? lower : -KG_UNBOUNDED,
            keeps_value_limit ? upper : KG_UNBOUNDED);
    } else if (keeps_value_limit) {
        memcpy(kg_dense_row(dense, value, lower, upper), input, sizeof by->z[U]);
    }
}

/* Advances x to stage k + 1. An even count spares the vectorised loop its remainder. */
static void advance_states(const kg_stage *stage, int k, sensitivities *restrict by)
{
    const int count = KG_HORIZON % 2 == 0 ? (k + 2) & ~1 : k + 1;
    for (int j = 0; j < count; j++) {
        kg_real z[U + 1], unused[KG_ROWS];
        for (int i = 0; i <= U; i++) {
            z[i] = by->z[i][j];
        }
        kg_stage_forward(stage, z, unused);
        for (int i = 0; i < U; i++) {
            by->z[i][j] = z[i];
        }
    }
}

/* Scaled so that the excess has unit weight, and a solver's tolerance suits every row. */
static void add_soft_row(const kg_stage *stage, int k, int row, kg_real value,
    const sensitivities *restrict by, kg_dense *restrict dense)
{
    const kg_real scale = sqrt(KG_COST_SCALE * kg_stage_weights(k)[row]);
    kg_real *entries = kg_dense_row(dense, (KG_KIND_ROW + row) * KG_HORIZON + k,
        scale * (kg_row_lower[row] - value), scale * (kg_row_upper[row] - value));
    for (int j = 0; j < KG_HORIZON; j++) {
        kg_real sum = 0;
        for (int i = 0; i <= U; i++) {
            sum += stage->gradient[row][i] * by->z[i][j];
        }
        entries[j] = scale * sum;
    }
}

void kg_condense(const kg_qp *qp, kg_basis basis, kg_dense *dense)
{
    kg_presolved presolved;
    kg_real coupling[KG_HORIZON][U + 1];
    presolve(qp, &presolved);
    sweep_backward(qp, basis, &presolved, dense, coupling);

    sensitivities by = {{{0}}};
    kg_real z[U + 1] = {0}, last_command = qp->previous_command;
    memcpy(z, qp->start, sizeof qp->start);
    dense->bounds = basis == KG_WHITENED ? 0 : KG_HORIZON;
    dense->rows = 0;
    for (int k = 0; k < KG_HORIZON; k++) {
        const kg_stage *stage = &qp->stage[k];
        kg_real change[KG_ROWS];
        z[U] = kg_policy(dense, k, 0, z);
        kg_stage_forward(stage, z, change);
        const kg_real command = stage->command + z[U];
        add_hard_limits(qp, basis, presolved.keeps_value_limit[k], k, command,
            command - last_command, &by, dense);
        last_command = command;

        for (int j = 0; basis != KG_WHITENED && j <= k; j++) {
            kg_real sum = 0;
            for (int i = 0; i <= U; i++) {
                sum += coupling[k][i] * by.z[i][j];
            }
            dense->hessian[k][j] = dense->hessian[j][k] = sum;
        }
        advance_states(stage, k, &by);
        for (int row = KG_COSTS; row < KG_ROWS; row++) {
            if (presolved.keeps_row[k][row]) {
                add_soft_row(stage, k, row, stage->value[row] + change[row], &by, dense);
            }
        }
    }
}

void kg_dense_commands(
    const kg_qp *qp, const kg_dense *dense, const kg_real v[], kg_real commands[])
{
    kg_real z[U + 1] = {0};
    memcpy(z, qp->start, sizeof qp->start);
    for (int k = 0; k < KG_HORIZON; k++) {
        kg_real unused[KG_ROWS];
        z[U] = kg_policy(dense, k, v[k], z);
        kg_stage_forward(&qp->stage[k], z, unused);
        commands[k] = qp->stage[k].command + z[U];
    }
}

void kg_dense_guess(const kg_qp *qp, const kg_dense *dense, int side[KG_NAMES])
{
    kg_real z[KG_QP_STATES + 1] = {0}, command = qp->previous_command;
    memcpy(z, qp->start, sizeof qp->start);
    for (int k = 0; k < KG_HORIZON; k++) {
        const kg_stage *stage = &qp->stage[k];
        const kg_real wanted = stage->command + kg_policy(dense, k, 0, z);
        const kg_real allowed = kg_clamp(wanted, qp->lowest, qp->highest);
        const kg_real next = kg_clamp(allowed, command - qp->max_change, command + qp->max_change);
        const int rate = kg_side_of(allowed - next);
        side[KG_KIND_RATE * KG_HORIZON + k] = rate;
        side[KG_KIND_INPUT * KG_HORIZON + k] = rate == 0 ? kg_side_of(wanted - allowed) : 0;
        kg_real unused[KG_ROWS];
        command = next;
        z[KG_QP_STATES] = command - stage->command;
        kg_stage_forward(stage, z, unused);
    }
}
