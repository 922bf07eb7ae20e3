/* Times DAQP. The layouts and flags are those of its types.h, api.h and constants.h. */
#include <stdlib.h>

#include "kg_peers.h"

typedef struct {
    int n, m, ms;
    double *H, *f, *A, *bupper, *blower;
    int *sense, *break_points;
    int nh, problem_type;
} daqp_problem;

typedef struct {
    double primal_tol, dual_tol, zero_tol, pivot_tol, progress_tol;
    int cycle_tol, iter_limit;
    double fval_bound, eps_prox, eta_prox, rho_soft, rel_subopt, abs_subopt;
    double sing_tol, refactor_tol, time_limit, w_soft;
    int eq_reduction, presolve;
} daqp_settings;

typedef struct {
    double *x, *lam;
    double fval, soft_slack;
    int exitflag, iter, nodes;
    double solve_time, setup_time;
} daqp_result;

/* Of the workspace, only the place of the settings matters here. */
typedef struct {
    void *qp;
    int sizes[3];
    void *problem_and_iterates[13];
    double fval;
    void *factors[4];
    int reuse_ind;
    int *working_set;
    int n_active, iterations, sing_ind;
    int *prox_mask;
    int n_prox;
    double soft_slack;
    daqp_settings *settings;
    void *rest[32]; /* more than enough */
} daqp_workspace;

typedef struct {
    int (*setup)(daqp_problem *, daqp_workspace *, double *);
    int (*set_soft_weights)(daqp_workspace *, double *, double *, double *, double *);
    int (*update)(int, daqp_workspace *, daqp_problem *);
    void (*solve)(daqp_result *, daqp_workspace *);
    void (*free_workspace)(daqp_workspace *);
    void (*free_ldp)(daqp_workspace *);
} daqp_functions;

enum { ACTIVE = 1, LOWER = 2, SOFT = 8 };
enum { UPDATE_RINV = 1, UPDATE_M = 2, UPDATE_V = 4, UPDATE_D = 8, UPDATE_SENSE = 16 };
enum { TRY_UNCONSTRAINED = 64 };

/* The default, 1e-6, leaves errors of more than 1e-6 rad. */
#define KG_DAQP_TOLERANCE 1e-8

typedef struct {
    kg_dense dense;
    daqp_problem problem;
    daqp_workspace workspace;
    int sense[KG_DENSE_ROWS];
    int side[KG_NAMES]; /* by name: +1 or -1 where a limit is to start as active */
    int solves;
} session;

/* Whether the last solution's limits should move on by a stage. */
static bool moves_on(kg_daqp_start first, int solves)
{
#ifdef KG_INTERVAL
    const double stages = KG_INTERVAL * KG_SAMPLE_TIME / KG_STAGE_TIME;
#else
    const double stages = 1;
#endif
    const bool is_due = lround(solves * stages) > lround((solves - 1) * stages);
    return first == KG_START_WARM || (first == KG_START_PACED && is_due);
}

/* Sets up for the largest problem, once, so that a solve allocates nothing. */
static bool set_up(const daqp_functions *daqp, kg_basis basis, session *s)
{
    const bool whitened = basis == KG_WHITENED;
    double unit_weights[KG_DENSE_ROWS];
    for (int i = 0; i < KG_DENSE_ROWS; i++) {
        s->dense.hessian[i % KG_PLAN_LENGTH][i % KG_PLAN_LENGTH] = 1;
        s->dense.upper[i] = unit_weights[i] = 1;
        s->sense[i] = SOFT;
    }
    const daqp_problem largest = {KG_PLAN_LENGTH, KG_DENSE_ROWS, whitened ? 0 : KG_PLAN_LENGTH,
        whitened ? NULL : &s->dense.hessian[0][0], whitened ? NULL : s->dense.slope,
        &s->dense.matrix[0][0], s->dense.upper, s->dense.lower, s->sense, NULL, 0, 0};
    s->problem = largest;
    if (daqp->setup(&s->problem, &s->workspace, NULL) < 0) {
        return false;
    }
    s->workspace.settings->primal_tol = KG_DAQP_TOLERANCE;
    return daqp->set_soft_weights(&s->workspace, unit_weights, unit_weights, NULL, NULL) != 0;
}

static void solve(const daqp_functions *daqp, kg_basis basis, const kg_qp *qp, kg_daqp_start first,
    session *s, kg_timed *timed)
{
    const bool warm = first >= KG_START_WARM, is_shifted = moves_on(first, s->solves);
    const int *name = s->dense.name;
    double v[KG_PLAN_LENGTH] = {0}, multipliers[KG_DENSE_ROWS];
    daqp_result result = {v, warm ? multipliers : NULL, 0, 0, 0, 0, 0, 0, 0};
    kg_condense(qp, basis, &s->dense);
    if (first == KG_START_GUESSED || (warm && s->solves == 0)) {
        kg_dense_guess(qp, &s->dense, s->side);
    }
    const int limits = s->problem.m = s->dense.bounds + s->dense.rows;
    for (int i = 0; i < limits; i++) {
        const int side = s->side[is_shifted ? kg_earlier_name(name[i]) : name[i]];
        s->sense[i] = kg_is_soft(name[i]) ? SOFT : 0;
        s->sense[i] |= side > 0 ? ACTIVE : side < 0 ? ACTIVE | LOWER : 0;
    }
    const int changed = UPDATE_M | UPDATE_D | UPDATE_SENSE | TRY_UNCONSTRAINED |
        (s->problem.H != NULL ? UPDATE_RINV | UPDATE_V : 0);
    if (daqp->update(changed, &s->workspace, &s->problem) >= 0) {
        daqp->solve(&result, &s->workspace);
    }
    for (int i = 0; warm && result.exitflag > 0 && i < limits; i++) {
        s->side[name[i]] = kg_side_of(multipliers[i]);
    }
    kg_dense_commands(qp, &s->dense, v, timed->commands);
    s->solves++;
    timed->iterations = result.iter;
    timed->status = result.exitflag > 0 ? KG_OK : KG_SOLVER_FAILED;
}

bool kg_time_daqp(const void *functions, kg_basis basis, kg_guidance *guidance,
    const kg_guidance_request requests[], int count, kg_daqp_start first, kg_timed results[])
{
    const daqp_functions *daqp = functions;
    session *s = calloc(1, sizeof *s);
    const bool is_ready = s != NULL && set_up(daqp, basis, s);
    for (int i = 0; is_ready && i < count; i++) {
        kg_guidance_load(guidance, &requests[i]);
        const int64_t start = kg_nanoseconds();
        solve(daqp, basis, &guidance->qp, first, s, &results[i]);
        results[i].elapsed_ns = kg_nanoseconds() - start;
    }
    if (s != NULL) {
        daqp->free_workspace(&s->workspace);
        daqp->free_ldp(&s->workspace);
    }
    free(s);
    return is_ready;
}
