#include "kg_solver.h"

#include "acados/ocp_qp/ocp_qp_hpipm.h"
#include "kg_nodes.h"

static int get_statistic(kg_capsule *ocp, const char *field)
{
    int value = 0;
#if KG_ACADOS_GETTER_TAKES_CONFIG
    ocp_nlp_get(ocp->nlp_config, ocp->nlp_solver, field, &value);
#else
    ocp_nlp_get(ocp->nlp_solver, field, &value);
#endif
    return value;
}

/*
 * acados prints when its QP solver fails, and printing may allocate. So a failure is reported to
 * acados as the iteration cap. The iteration count still tells the two apart.
 */
static int solve_quietly(void *config, void *in, void *out, void *options, void *memory, void *work)
{
    const int status = ocp_qp_hpipm(config, in, out, options, memory, work);
    return status == ACADOS_SUCCESS ? ACADOS_SUCCESS : ACADOS_MAXITER;
}

kg_status kg_solver_init(kg_solver *solver)
{
    kg_capsule *ocp = kg_ocp_acados_create_capsule();
    if (ocp == NULL || kg_ocp_acados_create(ocp) != 0) {
        kg_ocp_acados_free_capsule(ocp);
        return KG_SOLVER_FAILED;
    }
    kg_nodes_weigh(ocp);
    ocp->nlp_config->qp_solver->qp_solver->evaluate = solve_quietly;
    solver->capsule = ocp;
    return KG_OK;
}

void kg_solver_free(kg_solver *solver)
{
    if (solver->capsule != NULL) {
        kg_ocp_acados_free(solver->capsule);
        kg_ocp_acados_free_capsule(solver->capsule);
        solver->capsule = NULL;
    }
}

static void clear(struct blasfeo_dvec vectors[], int count)
{
    for (int k = 0; k < count; k++) {
        memset(vectors[k].pa, 0, (size_t)vectors[k].m * sizeof(double));
    }
}

/* Resets the iterates. acados's own reset allocates, so a step may not call it. */
void kg_solver_forget(kg_solver *solver)
{
    kg_capsule *ocp = solver->capsule;
    solver->warm = false;
    clear(ocp->nlp_out->ux, KG_HORIZON + 1);
    clear(ocp->nlp_out->lam, KG_HORIZON + 1);
    clear(ocp->nlp_out->pi, KG_HORIZON);
#if KG_ACADOS_OUT_HAS_SLACKS
    clear(ocp->nlp_out->t, KG_HORIZON + 1);
#endif
    ocp_nlp_solver_reset_qp_memory(ocp->nlp_solver, ocp->nlp_in, ocp->nlp_out);
}

static kg_status run_acados(kg_solver *solver, double gap, double barrier)
{
    kg_capsule *ocp = solver->capsule;
    ocp_nlp_solver_opts_set(ocp->nlp_config, ocp->nlp_opts, "qp_tol_comp", &gap);
    ocp_nlp_solver_opts_set(ocp->nlp_config, ocp->nlp_opts, "qp_mu0", &barrier);
    if (kg_ocp_acados_solve(ocp) != ACADOS_SUCCESS) {
        return KG_SOLVER_FAILED;
    }
    /* acados reports success even with its QP at the iteration cap, so ask the QP too. */
    const int iterations = get_statistic(ocp, "qp_iter");
    solver->iterations += iterations;
    if (get_statistic(ocp, "qp_status") == 0) {
        return KG_OK;
    }
    return iterations < KG_ACADOS_MAX_ITERATIONS ? KG_SOLVER_FAILED : KG_SOLVER_CAPPED;
}

#if KG_HAS_INPUTS
kg_status kg_solver_solve(
    kg_solver *solver, const kg_qp *qp, kg_real plan[KG_INPUTS][KG_HORIZON], kg_work *work)
#else
kg_status kg_solver_solve(
    kg_solver *solver, const kg_qp *qp, kg_real plan[KG_HORIZON], kg_work *work)
#endif
{
    (void)work;
    kg_capsule *ocp = solver->capsule;
    solver->iterations = 0;
    kg_qp_nominal_plan(qp, plan);
    if (!kg_qp_evaluate(qp, plan, &solver->rows)) {
        return KG_SOLVER_FAILED;
    }
    kg_nodes_pose(ocp, qp, !solver->costs_are_set);
    solver->costs_are_set = true;

    kg_status status = run_acados(solver, KG_TIGHT_GAP, solver->warm ? KG_WARM_BARRIER : 1);
    /* The iterates can cycle, but seldom from two different starting points. */
    if (status == KG_SOLVER_CAPPED) {
        status = run_acados(solver, KG_TIGHT_GAP, 1e-3);
    }
    if (status == KG_SOLVER_CAPPED) {
        status = run_acados(solver, KG_LOOSE_GAP, 1e2);
    }
    kg_nodes_read(ocp, qp, plan);
    if (status == KG_SOLVER_FAILED || !kg_qp_evaluate(qp, plan, &solver->rows)) {
        return KG_SOLVER_FAILED;
    }
    kg_qp_limit(qp, plan);
    status |= kg_qp_softening(&solver->rows);
#if KG_HAS_INPUTS
    solver->warm = !(status & KG_SOLVER_CAPPED); /* Such plans ride on soft constraints. */
#else
    solver->warm = status == KG_OK;
#endif
    return status;
}
