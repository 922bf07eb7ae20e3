/* Times acados's own real-time iteration. The calls are those of the bundled version. */
#include "acados_solver_kg_rti.h"
#include "kg_bench.h"

/* ---- For Python ---- */

/* All that one node is given, but for its parameters. The state starts with the last commands. */
typedef struct {
    double state[KG_LEAN], control[KG_INPUTS];
    double least_change[KG_INPUTS], most_change[KG_INPUTS], lowest[KG_INPUTS], highest[KG_INPUTS];
    double lower[KG_SOFT_ROWS], upper[KG_SOFT_ROWS], weight[KG_ROWS];
} kg_rti_node;

/* HPIPM goes from `barrier` to `gap`. Only the iteration is timed, and none of the setters. */
bool kg_time_rti(kg_rti_node nodes[], double parameters[], int terminal_costs, double barrier,
    double gap, int count, kg_timed results[]);

/* ---- End ---- */

static void set_bound(kg_rti_solver_capsule *ocp, int k, const char *field, double *value)
{
    ocp_nlp_constraints_model_set(ocp->nlp_config, ocp->nlp_dims, ocp->nlp_in, k, field, value);
}

static void set_weights(kg_rti_solver_capsule *ocp, int k, const kg_rti_node *node, int costs)
{
    double matrix[KG_COSTS * KG_COSTS] = {0}, penalty[KG_SOFT_ROWS];
    for (int row = 0; row < costs; row++) {
        matrix[row * costs + row] = node->weight[row];
    }
    for (int row = 0; row < KG_SOFT_ROWS; row++) {
        penalty[row] = node->weight[KG_COSTS + row];
    }
    ocp_nlp_cost_model_set(ocp->nlp_config, ocp->nlp_dims, ocp->nlp_in, k, "W", matrix);
    ocp_nlp_cost_model_set(ocp->nlp_config, ocp->nlp_dims, ocp->nlp_in, k, "Zl", penalty);
    ocp_nlp_cost_model_set(ocp->nlp_config, ocp->nlp_dims, ocp->nlp_in, k, "Zu", penalty);
}

static void set_node(kg_rti_solver_capsule *ocp, int k, kg_rti_node *node, double parameters[])
{
    struct blasfeo_dvec *unknowns = &ocp->nlp_out->ux[k];
    memset(unknowns->pa, 0, (size_t)unknowns->m * sizeof(double));
    kg_rti_acados_update_params(ocp, k, parameters, KG_RTI_NP);
    ocp_nlp_out_set(ocp->nlp_config, ocp->nlp_dims, ocp->nlp_out, k, "x", node->state);
    set_bound(ocp, k, "lbx", k > 0 ? node->lowest : node->state);
    set_bound(ocp, k, "ubx", k > 0 ? node->highest : node->state);
    set_bound(ocp, k, "lh", node->lower);
    set_bound(ocp, k, "uh", node->upper);
    if (k < KG_HORIZON) {
        ocp_nlp_out_set(ocp->nlp_config, ocp->nlp_dims, ocp->nlp_out, k, "u", node->control);
        set_bound(ocp, k, "lbu", node->least_change);
        set_bound(ocp, k, "ubu", node->most_change);
    }
}

static void iterate(kg_rti_solver_capsule *ocp, kg_timed *timed)
{
    const int64_t start = kg_nanoseconds();
    int status = kg_rti_acados_solve(ocp);
    timed->elapsed_ns = kg_nanoseconds() - start;
    for (int k = 0; k < KG_HORIZON; k++) {
        double state[KG_LEAN];
        ocp_nlp_out_get(ocp->nlp_config, ocp->nlp_dims, ocp->nlp_out, k + 1, "x", state);
        for (int input = 0; input < KG_INPUTS; input++) {
            timed->commands[input * KG_HORIZON + k] = state[input];
        }
    }
    ocp_nlp_get(ocp->nlp_config, ocp->nlp_solver, "qp_iter", &timed->iterations);
    if (status == ACADOS_SUCCESS) {
        ocp_nlp_get(ocp->nlp_config, ocp->nlp_solver, "qp_status", &status);
    }
    timed->status = status == ACADOS_SUCCESS ? KG_OK : KG_SOLVER_FAILED;
}

bool kg_time_rti(kg_rti_node nodes[], double parameters[], int terminal_costs, double barrier,
    double gap, int count, kg_timed results[])
{
    kg_rti_solver_capsule *ocp = kg_rti_acados_create_capsule();
    if (ocp == NULL || kg_rti_acados_create(ocp) != 0) {
        kg_rti_acados_free_capsule(ocp);
        return false;
    }
    ocp_nlp_solver_opts_set(ocp->nlp_config, ocp->nlp_opts, "qp_tol_comp", &gap);
    ocp_nlp_solver_opts_set(ocp->nlp_config, ocp->nlp_opts, "qp_mu0", &barrier);
    for (int k = 0; k <= KG_HORIZON; k++) {
        set_weights(ocp, k, &nodes[k], k < KG_HORIZON ? KG_COSTS : terminal_costs);
    }
    for (int i = 0; i < count; i++) {
        for (int k = 0; k <= KG_HORIZON; k++, nodes++, parameters += KG_RTI_NP) {
            set_node(ocp, k, nodes, parameters);
        }
        iterate(ocp, &results[i]);
    }
    kg_rti_acados_free(ocp);
    kg_rti_acados_free_capsule(ocp);
    return true;
}
