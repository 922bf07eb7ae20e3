/* The guidance problem in the forms that general solvers take, and the calls to those. */
#ifndef KG_PEERS_H
#define KG_PEERS_H

#include "kg_bench.h"

/* ---- For Python ---- */

/* What the solver's variables are. The states are eliminated, which leaves one a stage. */
typedef enum {
    KG_COMMANDS, /* the commands, so that the limits on the value are simple bounds */
    KG_CHANGES, /* the commands' changes, so that the rate limits are simple bounds */
    KG_WHITENED /* scaled departures from the unconstrained feedback: the Hessian is I */
} kg_basis;

/* A variable's or a row's name is kind * KG_HORIZON + stage. Presolving does not change it. */
enum {
    KG_KIND_INPUT, /* a variable, or the limit on its value */
    KG_KIND_RATE,
#if KG_HAS_INPUTS
    KG_KIND_ROW = 2 * KG_INPUTS, /* Each further input has two kinds, and then each row one. */
#else
    KG_KIND_ROW, /* a soft row or its slack; each further row has the next kind */
#endif
    KG_NAMES = (KG_KIND_ROW + KG_ROWS) * KG_HORIZON,
    KG_ENTRIES = KG_NAMES * (KG_HORIZON + 1)
};

/* A sparse matrix by lines, which are its columns or its rows. */
typedef struct {
    int start[KG_NAMES + 1];
    int index[KG_ENTRIES];
    kg_real value[KG_ENTRIES];
} kg_sparse;

/* Minimise x' P x / 2 + slope' x, with lower <= A x <= upper. */
typedef struct {
    int variables, rows;
    kg_sparse hessian; /* the upper triangle of P, by columns */
    kg_sparse matrix; /* A, by rows */
    kg_real slope[KG_NAMES], lower[KG_NAMES], upper[KG_NAMES];
    int variable_name[KG_NAMES], row_name[KG_NAMES];
} kg_standard;

/* Rows are scaled to unit length, and soft ones to `soft_length`. */
void kg_time_formulation(kg_basis basis, kg_real soft_length, kg_guidance *guidance,
    const kg_guidance_request requests[], int count, const kg_real solutions[], kg_standard *last,
    kg_timed results[]);

/* Which limits DAQP starts with as active. */
typedef enum {
    KG_START_EMPTY,
    KG_START_GUESSED, /* those that the policy runs into, with v = 0 */
    KG_START_WARM, /* the last solution's, one stage on; at first, guessed */
    KG_START_KEPT, /* the last solution's, at the same stages */
    KG_START_PACED /* the last solution's, one stage on whenever a stage's time has passed */
} kg_daqp_start;

/* `functions` are the solver's own, in the order of the struct in each file. */
bool kg_time_daqp(const void *functions, kg_basis basis, kg_guidance *guidance,
    const kg_guidance_request requests[], int count, kg_daqp_start first, kg_timed results[]);

#if !KG_HAS_INPUTS
typedef struct {
    kg_basis basis;
    double soft_length, rho, alpha, tolerance, rho_tolerance;
    int check_interval, rho_interval, max_iterations;
} kg_osqp_options;

typedef enum { KG_OSQP_DONE, KG_OSQP_REFUSED, KG_OSQP_INTERRUPTED } kg_osqp_outcome;

kg_osqp_outcome kg_time_osqp(const void *functions, const kg_osqp_options *options,
    kg_guidance *guidance, const kg_guidance_request requests[], int count, bool warm,
    kg_timed results[]);
#endif

/* ---- End ---- */

#define KG_DENSE_ROWS ((KG_KIND_ROW + KG_ROWS - KG_COSTS) * KG_HORIZON)

/* Costs are divided by the command's weight, which brings the Hessian close to I. */
#define KG_COST_SCALE (1 / KG_COMMAND_WEIGHT)

/*
 * Minimise v' H v / 2 + slope' v + |excess of the soft rows|^2 / 2. The limits are first `bounds`
 * simple ones on v, and then those of the matrix's rows.
 */
typedef struct {
    int bounds, rows;
    kg_real hessian[KG_PLAN_LENGTH][KG_PLAN_LENGTH], slope[KG_PLAN_LENGTH]; /* unset if whitened */
    kg_real matrix[KG_DENSE_ROWS][KG_PLAN_LENGTH];
    kg_real lower[KG_DENSE_ROWS], upper[KG_DENSE_ROWS];
    int name[KG_DENSE_ROWS];
#if KG_HAS_INPUTS
    /* Each command moves from the last by its shift, and by scale v. */
    kg_affine shift[KG_HORIZON][KG_INPUTS];
    kg_real scale[KG_HORIZON][KG_INPUTS];
#else
    /* u = offset + scale v + feedback (x, the last u less its offset) */
    kg_real offset[KG_HORIZON], scale[KG_HORIZON], feedback[KG_HORIZON][KG_QP_STATES + 1];
#endif
} kg_dense;

static inline kg_real *kg_dense_row(kg_dense *dense, int name, kg_real lower, kg_real upper)
{
    const int at = dense->bounds + dense->rows;
    dense->name[at] = name;
    dense->lower[at] = lower;
    dense->upper[at] = upper;
    return dense->matrix[dense->rows++];
}

static inline int kg_side_of(kg_real value)
{
    return (value > 0) - (value < 0);
}

static inline bool kg_is_soft(int name)
{
    return name >= KG_KIND_ROW * KG_HORIZON;
}

/* The name that the same thing had a sample ago. The last stage has none, and repeats. */
static inline int kg_earlier_name(int name)
{
    return name % KG_HORIZON == KG_HORIZON - 1 ? name : name + 1;
}

#if !KG_HAS_INPUTS
/* The u that the policy gives at stage k, from z = (x, the last u). */
static inline kg_real kg_policy(
    const kg_dense *dense, int k, kg_real v, const kg_real z[KG_QP_STATES + 1])
{
    const kg_real carried = k > 0 ? z[KG_QP_STATES] - dense->offset[k - 1] : 0;
    kg_real u = dense->offset[k] + dense->scale[k] * v + dense->feedback[k][KG_QP_STATES] * carried;
    for (int i = 0; i < KG_QP_STATES; i++) {
        u += dense->feedback[k][i] * z[i];
    }
    return u;
}
#endif

/* kg_condense.c, or for several inputs kg_condense_inputs.c, which only whitens. */

void kg_condense(const kg_qp *qp, kg_basis basis, kg_dense *dense);
void kg_dense_commands(
    const kg_qp *qp, const kg_dense *dense, const kg_real v[], kg_real commands[]);

/* By name, +1 or -1 for each limit that the policy runs into with v = 0, else 0. */
void kg_dense_guess(const kg_qp *qp, const kg_dense *dense, int side[KG_NAMES]);

/* kg_standard.c */

void kg_formulate(
    const kg_qp *qp, kg_basis basis, kg_real soft_length, kg_dense *dense, kg_standard *standard);

#endif
