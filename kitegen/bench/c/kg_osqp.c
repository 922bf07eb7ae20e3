/* Times OSQP. The layouts are those of its osqp_api_types.h, with int and double. */
#include <stdlib.h>

#include "kg_peers.h"

typedef struct {
    int m, n;
    int *p, *i;
    double *x;
    int nzmax, nz, owned;
} osqp_matrix;

typedef struct {
    int device, linsys_solver, allocate_solution, verbose, profiler_level, warm_starting;
    int scaling, polishing;
    double rho;
    int rho_is_vec;
    double sigma, alpha;
    int cg_max_iter, cg_tol_reduction;
    double cg_tol_fraction;
    int cg_precond, adaptive_rho, adaptive_rho_interval;
    double adaptive_rho_fraction, adaptive_rho_tolerance;
    int max_iter;
    double eps_abs, eps_rel, eps_prim_inf, eps_dual_inf;
    int scaled_termination, check_termination, check_dualgap;
    double time_limit, delta;
    int polish_refine_iter;
} osqp_settings;

/* Only the leading fields of these three structs are needed. */
typedef struct {
    char status[32];
    int status_val, status_polish;
    double quality[5];
    int iter;
} osqp_info;

typedef struct {
    double *x, *y;
} osqp_solution;

typedef struct {
    osqp_settings *settings;
    osqp_solution *solution;
    osqp_info *info;
} osqp_solver;

typedef struct {
    void (*set_default_settings)(osqp_settings *);
    int (*setup)(osqp_solver **, const osqp_matrix *, const double *, const osqp_matrix *,
        const double *, const double *, int, int, const osqp_settings *);
    int (*update_vectors)(osqp_solver *, const double *, const double *, const double *);
    int (*update_matrices)(
        osqp_solver *, const double *, const int *, int, const double *, const int *, int);
    int (*warm_start)(osqp_solver *, const double *, const double *);
    int (*solve)(osqp_solver *);
    int (*cleanup)(osqp_solver *);
} osqp_functions;

enum { SOLVED = 1, INTERRUPTED = 10 };

typedef struct {
    kg_dense dense;
    kg_standard standard;
    kg_sparse columns; /* of the standard form's matrix */
    osqp_solver *solver;
    int rows, row_name[KG_NAMES]; /* that the solver was set up for */
    double last_x[KG_NAMES], last_y[KG_NAMES]; /* by name */
} session;

static void formulate(const kg_qp *qp, const kg_osqp_options *options, session *s)
{
    const kg_sparse *rows = &s->standard.matrix;
    int next[KG_NAMES] = {0};
    kg_formulate(qp, options->basis, options->soft_length, &s->dense, &s->standard);
    for (int at = 0; at < rows->start[s->standard.rows]; at++) {
        next[rows->index[at]]++;
    }
    for (int column = 0; column < s->standard.variables; column++) {
        s->columns.start[column + 1] = s->columns.start[column] + next[column];
        next[column] = s->columns.start[column];
    }
    for (int row = 0; row < s->standard.rows; row++) {
        for (int at = rows->start[row]; at < rows->start[row + 1]; at++) {
            const int to = next[rows->index[at]]++;
            s->columns.index[to] = row;
            s->columns.value[to] = rows->value[at];
        }
    }
}

static osqp_matrix matrix_of(kg_sparse *matrix, int rows, int columns)
{
    const osqp_matrix view = {
        rows, columns, matrix->start, matrix->index, matrix->value, matrix->start[columns], -1, 0};
    return view;
}

static bool has_same_pattern(const session *s)
{
    return s->rows == s->standard.rows &&
        memcmp(s->row_name, s->standard.row_name, (size_t)s->rows * sizeof(int)) == 0;
}

static bool set_up(const osqp_functions *osqp, const kg_osqp_options *options, session *s)
{
    kg_standard *standard = &s->standard;
    const int n = standard->variables, m = standard->rows;
    const osqp_matrix hessian = matrix_of(&standard->hessian, n, n);
    const osqp_matrix matrix = matrix_of(&s->columns, m, n);
    osqp_settings settings;
    osqp->set_default_settings(&settings);
    settings.verbose = settings.check_dualgap = 0;
    settings.rho = options->rho;
    settings.alpha = options->alpha;
    settings.eps_abs = options->tolerance;
    settings.eps_rel = 0;
    settings.eps_prim_inf = settings.eps_dual_inf = 1e-15; /* There is always a solution. */
    settings.scaling = 0; /* OSQP would rescale at each update, and our scaling is as good. */
    settings.check_termination = options->check_interval;
    settings.adaptive_rho_interval = options->rho_interval;
    settings.adaptive_rho_tolerance = options->rho_tolerance;
    settings.max_iter = options->max_iterations;

    s->rows = m;
    memcpy(s->row_name, standard->row_name, sizeof s->row_name);
    osqp->cleanup(s->solver);
    s->solver = NULL;
    return osqp->setup(&s->solver, &hessian, standard->slope, &matrix, standard->lower,
               standard->upper, m, n, &settings) == 0;
}

/* A warm start is the last solution and its multipliers, one stage on. */
static void solve(const osqp_functions *osqp, const kg_osqp_options *options, const kg_qp *qp,
    bool warm, session *s, kg_timed *timed)
{
    const kg_standard *standard = &s->standard;
    formulate(qp, options, s);
    osqp->update_matrices(s->solver, standard->hessian.value, NULL, 0, s->columns.value, NULL, 0);
    osqp->update_vectors(s->solver, standard->slope, standard->lower, standard->upper);
    if (warm) {
        double x[KG_NAMES] = {0}, y[KG_NAMES] = {0};
        for (int i = 0; i < standard->variables; i++) {
            x[i] = s->last_x[kg_earlier_name(standard->variable_name[i])];
        }
        for (int i = 0; i < standard->rows; i++) {
            y[i] = s->last_y[kg_earlier_name(standard->row_name[i])];
        }
        osqp->warm_start(s->solver, x, y);
    }
    osqp->solve(s->solver);

    const osqp_solution *solution = s->solver->solution;
    for (int i = 0; warm && i < standard->variables; i++) {
        s->last_x[standard->variable_name[i]] = solution->x[i];
    }
    for (int i = 0; warm && i < standard->rows; i++) {
        s->last_y[standard->row_name[i]] = solution->y[i];
    }
    kg_dense_commands(qp, &s->dense, solution->x, timed->commands);
    timed->iterations = s->solver->info->iter;
    timed->status = s->solver->info->status_val == SOLVED ? KG_OK : KG_SOLVER_FAILED;
}

/* Set-up is not timed, as if a solver stood ready for every pattern that presolving leaves. */
kg_osqp_outcome kg_time_osqp(const void *functions, const kg_osqp_options *options,
    kg_guidance *guidance, const kg_guidance_request requests[], int count, bool warm,
    kg_timed results[])
{
    const osqp_functions *osqp = functions;
    session *s = calloc(1, sizeof *s);
    if (s == NULL) {
        return KG_OSQP_REFUSED;
    }
    kg_osqp_outcome outcome = KG_OSQP_DONE;
    for (int i = 0; i < count && outcome == KG_OSQP_DONE; i++) {
        kg_guidance_load(guidance, &requests[i]);
        formulate(&guidance->qp, options, s);
        if (!(warm && has_same_pattern(s)) && !set_up(osqp, options, s)) {
            outcome = KG_OSQP_REFUSED;
            break;
        }
        const int64_t start = kg_nanoseconds();
        solve(osqp, options, &guidance->qp, warm, s, &results[i]);
        results[i].elapsed_ns = kg_nanoseconds() - start;
        /* OSQP catches Ctrl-C itself. */
        if (s->solver->info->status_val == INTERRUPTED) {
            outcome = KG_OSQP_INTERRUPTED;
        }
    }
    osqp->cleanup(s->solver);
    free(s);
    return outcome;
}
