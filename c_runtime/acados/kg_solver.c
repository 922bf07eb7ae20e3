#include "kg_solver.h"

#include "acados/ocp_qp/ocp_qp_hpipm.h"
#include "acados_solver_kg_ocp.h"
#include "kg_acados_api.h"

#if KG_HAS_INPUTS
enum { INPUTS = KG_INPUTS };
typedef kg_limits input_limits;

static const input_limits *limits_of(const kg_qp *qp, int input)
{
    return &qp->limits[input];
}

static double command_of(const kg_stage *stage, int input)
{
    return stage->command[input];
}

static double b_of(const kg_stage *stage, int state, int input)
{
    return stage->b[state][input];
}

/* Whether the limits leave the command of stage k any choice. */
static bool is_free(const input_limits *limits, int k)
{
    return k >= limits->held && limits->max_change > KG_LEAST_FREEDOM &&
        limits->highest - limits->lowest > KG_LEAST_FREEDOM;
}
#else
enum { INPUTS = 1 };
typedef kg_qp input_limits;

static const input_limits *limits_of(const kg_qp *qp, int input)
{
    (void)input;
    return qp;
}

static double command_of(const kg_stage *stage, int input)
{
    (void)input;
    return stage->command;
}

static double b_of(const kg_stage *stage, int state, int input)
{
    (void)input;
    return stage->b[state];
}
#endif

enum { INPUT = KG_QP_STATES, NODE_SIZE = KG_QP_STATES + INPUTS, SOFT = KG_ROWS - KG_COSTS };

typedef kg_ocp_solver_capsule capsule;

static void set_cost(capsule *ocp, int node, const char *field, double *value)
{
    ocp_nlp_cost_model_set(ocp->nlp_config, ocp->nlp_dims, ocp->nlp_in, node, field, value);
}

static void set_constraint(capsule *ocp, int node, const char *field, double *value)
{
#if KG_ACADOS_SETTER_TAKES_OUT
    ocp_nlp_constraints_model_set(
        ocp->nlp_config, ocp->nlp_dims, ocp->nlp_in, ocp->nlp_out, node, field, value);
#else
    ocp_nlp_constraints_model_set(ocp->nlp_config, ocp->nlp_dims, ocp->nlp_in, node, field, value);
#endif
}

static int get_statistic(capsule *ocp, const char *field)
{
    int value = 0;
#if KG_ACADOS_GETTER_TAKES_CONFIG
    ocp_nlp_get(ocp->nlp_config, ocp->nlp_solver, field, &value);
#else
    ocp_nlp_get(ocp->nlp_solver, field, &value);
#endif
    return value;
}

static void set_weights(capsule *ocp, int k)
{
    double weight[KG_ROWS], matrix[KG_COSTS][KG_COSTS] = {{0}};
    for (int row = 0; row < KG_ROWS; row++) {
        weight[row] = kg_stage_weights(k)[row] * (KG_SCALED_COMMAND_WEIGHT / KG_COMMAND_WEIGHT);
    }
    for (int row = 0; row < KG_COSTS; row++) {
        matrix[row][row] = weight[row];
    }
    set_cost(ocp, k + 1, "W", &matrix[0][0]);
    if (SOFT > 0) {
        set_cost(ocp, k + 1, "Zl", weight + KG_COSTS);
        set_cost(ocp, k + 1, "Zu", weight + KG_COSTS);
    }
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
    capsule *ocp = kg_ocp_acados_create_capsule();
    if (ocp == NULL || kg_ocp_acados_create(ocp) != 0) {
        kg_ocp_acados_free_capsule(ocp);
        return KG_SOLVER_FAILED;
    }
    for (int k = 0; k < KG_HORIZON; k++) {
        set_weights(ocp, k);
    }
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
    capsule *ocp = solver->capsule;
    solver->warm = false;
    clear(ocp->nlp_out->ux, KG_HORIZON + 1);
    clear(ocp->nlp_out->lam, KG_HORIZON + 1);
    clear(ocp->nlp_out->pi, KG_HORIZON);
#if KG_ACADOS_OUT_HAS_SLACKS
    clear(ocp->nlp_out->t, KG_HORIZON + 1);
#endif
    ocp_nlp_solver_reset_qp_memory(ocp->nlp_solver, ocp->nlp_in, ocp->nlp_out);
}

/* The dynamics of stage k, and the rate limits. acados stores matrices by columns. */
static void set_transition(capsule *ocp, const kg_qp *qp, int k)
{
    const kg_stage *stage = &qp->stage[k];
    enum { MATRIX = NODE_SIZE * KG_QP_STATES };
#if KG_HAS_INPUTS
    double parameters[MATRIX + 2 * INPUTS], lower[INPUTS], upper[INPUTS];
#else
    double parameters[MATRIX], lower[INPUTS], upper[INPUTS];
#endif
    for (int i = 0; i < KG_QP_STATES; i++) {
        for (int j = 0; j < KG_QP_STATES; j++) {
            parameters[j * KG_QP_STATES + i] = stage->a[i][j];
        }
        for (int input = 0; input < INPUTS; input++) {
            parameters[(INPUT + input) * KG_QP_STATES + i] = b_of(stage, i, input);
        }
    }
    for (int input = 0; input < INPUTS; input++) {
        const input_limits *limits = limits_of(qp, input);
        const double nominal_change =
            k > 0 ? command_of(stage, input) - command_of(&qp->stage[k - 1], input) : 0;
        lower[input] = -limits->max_change - nominal_change;
        upper[input] = limits->max_change - nominal_change;
#if KG_HAS_INPUTS
        /*
         * An interior point method needs room between its bounds. So a command that has none is
         * given by the dynamics, and its change is a control with no effect and with wide bounds.
         */
        const bool has_choice = is_free(limits, k);
        const int last_held = k < limits->held ? k : limits->held - 1;
        const double given =
            last_held >= 0 ? qp->stage[last_held].command[input] : limits->previous_command;
        parameters[MATRIX + input] = has_choice;
        parameters[MATRIX + INPUTS + input] = has_choice ? 0 : given - stage->command[input];
        lower[input] = has_choice ? lower[input] : -1;
        upper[input] = has_choice ? upper[input] : 1;
#endif
    }
    kg_ocp_acados_update_params(ocp, k, parameters, (int)(sizeof parameters / sizeof(double)));
    set_constraint(ocp, k, "lbu", lower);
    set_constraint(ocp, k, "ubu", upper);
}

static void set_costs(capsule *ocp, const kg_stage *stage, int node)
{
    double columns[NODE_SIZE][KG_COSTS], target[KG_COSTS];
    for (int row = 0; row < KG_COSTS; row++) {
        target[row] = -stage->value[row];
        for (int j = 0; j < NODE_SIZE; j++) {
            columns[j][row] = stage->gradient[row][j];
        }
    }
    set_cost(ocp, node, "Vx", &columns[0][0]);
    set_cost(ocp, node, "yref", target);
}

/*
 * An interior point method needs finite bounds, and suffers from huge ones. So each bound is pulled
 * in to just beyond what the row can reach, given that |z| stays within `radius`.
 */
static void set_constraints(capsule *ocp, const kg_qp *qp, int node, const double radius[NODE_SIZE])
{
    const kg_stage *stage = &qp->stage[node - 1];
    double lowest[INPUTS], highest[INPUTS];
    for (int input = 0; input < INPUTS; input++) {
        lowest[input] = limits_of(qp, input)->lowest - command_of(stage, input);
        highest[input] = limits_of(qp, input)->highest - command_of(stage, input);
#if KG_HAS_INPUTS
        if (!is_free(&qp->limits[input], node - 1)) {
            lowest[input] -= 1;
            highest[input] += 1;
        }
#endif
    }
    set_constraint(ocp, node, "lbx", lowest);
    set_constraint(ocp, node, "ubx", highest);

    double columns[NODE_SIZE * KG_ROWS], lower[KG_ROWS], upper[KG_ROWS];
    for (int row = KG_COSTS; row < KG_ROWS; row++) {
        const int soft = row - KG_COSTS;
        double reach = 1;
        for (int j = 0; j < NODE_SIZE; j++) {
            columns[j * SOFT + soft] = stage->gradient[row][j];
            reach += kg_abs(stage->gradient[row][j]) * radius[j];
        }
        const double below = kg_row_lower[row] - stage->value[row];
        const double above = kg_row_upper[row] - stage->value[row];
        lower[soft] = kg_max(below, kg_min(above, 0) - reach);
        upper[soft] = kg_min(above, kg_max(below, 0) + reach);
    }
    if (SOFT > 0) {
        set_constraint(ocp, node, "C", columns);
        set_constraint(ocp, node, "lg", lower);
        set_constraint(ocp, node, "ug", upper);
    }
}

/* Propagates a bound on |z| through one stage. */
static void widen(const kg_qp *qp, const kg_stage *stage, double radius[NODE_SIZE])
{
    double next[NODE_SIZE];
    for (int input = 0; input < INPUTS; input++) {
        const double lowest = limits_of(qp, input)->lowest, highest = limits_of(qp, input)->highest;
        next[INPUT + input] =
            kg_abs(command_of(stage, input) - (lowest + highest) / 2) + (highest - lowest) / 2;
    }
    for (int i = 0; i < KG_QP_STATES; i++) {
        next[i] = 0;
        for (int input = 0; input < INPUTS; input++) {
            next[i] += kg_abs(b_of(stage, i, input)) * next[INPUT + input];
        }
        for (int j = 0; j < KG_QP_STATES; j++) {
            next[i] += kg_abs(stage->a[i][j]) * radius[j];
        }
    }
    memcpy(radius, next, sizeof next);
}

static void set_problem(capsule *ocp, const kg_qp *qp)
{
    double start[NODE_SIZE], radius[NODE_SIZE];
    memcpy(start, qp->start, sizeof qp->start);
    for (int input = 0; input < INPUTS; input++) {
        start[INPUT + input] =
            limits_of(qp, input)->previous_command - command_of(&qp->stage[0], input);
    }
    set_constraint(ocp, 0, "lbx", start);
    set_constraint(ocp, 0, "ubx", start);
    for (int j = 0; j < NODE_SIZE; j++) {
        radius[j] = kg_abs(start[j]);
    }
    for (int k = 0; k < KG_HORIZON; k++) {
        widen(qp, &qp->stage[k], radius);
        set_transition(ocp, qp, k);
        set_constraints(ocp, qp, k + 1, radius);
    }
}

static kg_status run_acados(kg_solver *solver, double gap, double barrier)
{
    capsule *ocp = solver->capsule;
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
    capsule *ocp = solver->capsule;
    solver->iterations = 0;
    kg_qp_nominal_plan(qp, plan);
    if (!kg_qp_evaluate(qp, plan, &solver->rows)) {
        return KG_SOLVER_FAILED;
    }
    set_problem(ocp, qp);
    /* Setting a cost makes acados rebuild its Hessian, so constant ones are set only once. */
    for (int k = 0; k < KG_HORIZON && (KG_COSTS_VARY || !solver->costs_are_set); k++) {
        set_costs(ocp, &qp->stage[k], k + 1);
    }
    solver->costs_are_set = true;

    kg_status status = run_acados(solver, KG_TIGHT_GAP, solver->warm ? KG_WARM_BARRIER : 1);
    /* The iterates can cycle, but seldom from two different starting points. */
    if (status == KG_SOLVER_CAPPED) {
        status = run_acados(solver, KG_TIGHT_GAP, 1e-3);
    }
    if (status == KG_SOLVER_CAPPED) {
        status = run_acados(solver, KG_LOOSE_GAP, 1e2);
    }
    for (int k = 0; k < KG_HORIZON; k++) {
        double z[NODE_SIZE];
        ocp_nlp_out_get(ocp->nlp_config, ocp->nlp_dims, ocp->nlp_out, k + 1, "x", z);
#if KG_HAS_INPUTS
        for (int input = 0; input < INPUTS; input++) {
            plan[input][k] = qp->stage[k].command[input] + z[INPUT + input];
        }
#else
        plan[k] = qp->stage[k].command + z[INPUT];
#endif
    }
    if (status == KG_SOLVER_FAILED || !kg_qp_evaluate(qp, plan, &solver->rows)) {
        return KG_SOLVER_FAILED;
    }
    kg_qp_limit(qp, plan);
    status |= kg_qp_softening(&solver->rows);
    solver->warm = status == KG_OK;
    return status;
}
