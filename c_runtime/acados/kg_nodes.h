/* The guidance problem as acados's nodes hold it. Its controls are the inputs' changes. */
#ifndef KG_NODES_H
#define KG_NODES_H

#include "acados_solver_kg_ocp.h"
#include "kg_acados_api.h"
#include "kg_qp.h"

typedef kg_ocp_solver_capsule kg_capsule;

static inline void kg_node_cost(kg_capsule *ocp, int node, const char *field, double *value)
{
    ocp_nlp_cost_model_set(ocp->nlp_config, ocp->nlp_dims, ocp->nlp_in, node, field, value);
}

static inline void kg_node_constraint(kg_capsule *ocp, int node, const char *field, double *value)
{
#if KG_ACADOS_SETTER_TAKES_OUT
    ocp_nlp_constraints_model_set(
        ocp->nlp_config, ocp->nlp_dims, ocp->nlp_in, ocp->nlp_out, node, field, value);
#else
    ocp_nlp_constraints_model_set(ocp->nlp_config, ocp->nlp_dims, ocp->nlp_in, node, field, value);
#endif
}

/* Gives a node the weights of stage k. */
static inline void kg_node_weights(kg_capsule *ocp, int node, int k)
{
    double weight[KG_ROWS], matrix[KG_COSTS][KG_COSTS] = {{0}};
    for (int row = 0; row < KG_ROWS; row++) {
        weight[row] = kg_stage_weights(k)[row] * (KG_SCALED_COMMAND_WEIGHT / KG_COMMAND_WEIGHT);
    }
    for (int row = 0; row < KG_COSTS; row++) {
        matrix[row][row] = weight[row];
    }
    kg_node_cost(ocp, node, "W", &matrix[0][0]);
    if (KG_ROWS > KG_COSTS) {
        kg_node_cost(ocp, node, "Zl", weight + KG_COSTS);
        kg_node_cost(ocp, node, "Zu", weight + KG_COSTS);
    }
}

/*
 * An interior point method needs finite bounds, and suffers from huge ones. So each bound of a soft
 * row's change from `value` is pulled in to just beyond what that change can reach.
 */
static inline void kg_soft_bounds(int row, double value, double reach, double *lower, double *upper)
{
    const double below = kg_row_lower[row] - value, above = kg_row_upper[row] - value;
    *lower = kg_max(below, kg_min(above, 0) - reach);
    *upper = kg_min(above, kg_max(below, 0) + reach);
}

/* Sets what is the same in every problem. */
void kg_nodes_weigh(kg_capsule *ocp);

/* Setting a cost makes acados rebuild its Hessian, so constant ones are set only at first. */
void kg_nodes_pose(kg_capsule *ocp, const kg_qp *qp, bool is_first);

#if KG_HAS_INPUTS
void kg_nodes_read(kg_capsule *ocp, const kg_qp *qp, kg_real plan[KG_INPUTS][KG_HORIZON]);
#else
void kg_nodes_read(kg_capsule *ocp, const kg_qp *qp, kg_real plan[KG_HORIZON]);
#endif

#endif
