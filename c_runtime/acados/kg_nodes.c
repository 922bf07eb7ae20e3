/*
 * With one input, the state is the paper's augmented one, z = (deviation, last input). Our stage k
 * holds the dynamics of acados's node k and the rows of k + 1.
 */
#include "kg_nodes.h"

enum { INPUT = KG_QP_STATES, NODE_SIZE = KG_QP_STATES + 1, SOFT = KG_ROWS - KG_COSTS };

void kg_nodes_weigh(kg_capsule *ocp)
{
    for (int k = 0; k < KG_HORIZON; k++) {
        kg_node_weights(ocp, k + 1, k);
    }
}

/* The dynamics of stage k, and the rate limits. acados stores matrices by columns. */
static void set_transition(kg_capsule *ocp, const kg_qp *qp, int k)
{
    const kg_stage *stage = &qp->stage[k];
    double columns[NODE_SIZE][KG_QP_STATES];
    for (int i = 0; i < KG_QP_STATES; i++) {
        for (int j = 0; j < KG_QP_STATES; j++) {
            columns[j][i] = stage->a[i][j];
        }
        columns[INPUT][i] = stage->b[i];
    }
    const double nominal_change = k > 0 ? stage->command - qp->stage[k - 1].command : 0;
    double lower = -qp->max_change - nominal_change, upper = qp->max_change - nominal_change;
    kg_ocp_acados_update_params(ocp, k, &columns[0][0], NODE_SIZE * KG_QP_STATES);
    kg_node_constraint(ocp, k, "lbu", &lower);
    kg_node_constraint(ocp, k, "ubu", &upper);
}

static void set_costs(kg_capsule *ocp, const kg_stage *stage, int node)
{
    double columns[NODE_SIZE][KG_COSTS], target[KG_COSTS];
    for (int row = 0; row < KG_COSTS; row++) {
        target[row] = -stage->value[row];
        for (int j = 0; j < NODE_SIZE; j++) {
            columns[j][row] = stage->gradient[row][j];
        }
    }
    kg_node_cost(ocp, node, "Vx", &columns[0][0]);
    kg_node_cost(ocp, node, "yref", target);
}

/* No plan takes |z| beyond `radius`. */
static void set_constraints(
    kg_capsule *ocp, const kg_qp *qp, int node, const double radius[NODE_SIZE])
{
    const kg_stage *stage = &qp->stage[node - 1];
    double lowest = qp->lowest - stage->command, highest = qp->highest - stage->command;
    kg_node_constraint(ocp, node, "lbx", &lowest);
    kg_node_constraint(ocp, node, "ubx", &highest);

    double columns[NODE_SIZE * KG_ROWS], lower[KG_ROWS], upper[KG_ROWS];
    for (int row = KG_COSTS; row < KG_ROWS; row++) {
        const int soft = row - KG_COSTS;
        double reach = 1;
        for (int j = 0; j < NODE_SIZE; j++) {
            columns[j * SOFT + soft] = stage->gradient[row][j];
            reach += kg_abs(stage->gradient[row][j]) * radius[j];
        }
        kg_soft_bounds(row, stage->value[row], reach, &lower[soft], &upper[soft]);
    }
    if (SOFT > 0) {
        kg_node_constraint(ocp, node, "C", columns);
        kg_node_constraint(ocp, node, "lg", lower);
        kg_node_constraint(ocp, node, "ug", upper);
    }
}

/* Propagates a bound on |z| through one stage. */
static void widen(const kg_qp *qp, const kg_stage *stage, double radius[NODE_SIZE])
{
    double next[NODE_SIZE];
    next[INPUT] =
        kg_abs(stage->command - (qp->lowest + qp->highest) / 2) + (qp->highest - qp->lowest) / 2;
    for (int i = 0; i < KG_QP_STATES; i++) {
        next[i] = kg_abs(stage->b[i]) * next[INPUT];
        for (int j = 0; j < KG_QP_STATES; j++) {
            next[i] += kg_abs(stage->a[i][j]) * radius[j];
        }
    }
    memcpy(radius, next, sizeof next);
}

void kg_nodes_pose(kg_capsule *ocp, const kg_qp *qp, bool is_first)
{
    double start[NODE_SIZE], radius[NODE_SIZE];
    memcpy(start, qp->start, sizeof qp->start);
    start[INPUT] = qp->previous_command - qp->stage[0].command;
    kg_node_constraint(ocp, 0, "lbx", start);
    kg_node_constraint(ocp, 0, "ubx", start);
    for (int j = 0; j < NODE_SIZE; j++) {
        radius[j] = kg_abs(start[j]);
    }
    for (int k = 0; k < KG_HORIZON; k++) {
        widen(qp, &qp->stage[k], radius);
        set_transition(ocp, qp, k);
        set_constraints(ocp, qp, k + 1, radius);
    }
    for (int k = 0; k < KG_HORIZON && (KG_COSTS_VARY || is_first); k++) {
        set_costs(ocp, &qp->stage[k], k + 1);
    }
}

void kg_nodes_read(kg_capsule *ocp, const kg_qp *qp, kg_real plan[KG_HORIZON])
{
    for (int k = 0; k < KG_HORIZON; k++) {
        double z[NODE_SIZE];
        ocp_nlp_out_get(ocp->nlp_config, ocp->nlp_dims, ocp->nlp_out, k + 1, "x", z);
        plan[k] = qp->stage[k].command + z[INPUT];
    }
}
