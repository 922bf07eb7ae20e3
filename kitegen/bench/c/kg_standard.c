/* The guidance problem with slack variables, in sparse matrices: for PIQP and OSQP. */
#include "kg_peers.h"

/* Adds to the line that is being written, which must have been opened. */
static void put(kg_sparse *matrix, int line, int index, kg_real value)
{
    const int at = matrix->start[line + 1]++;
    matrix->index[at] = index;
    matrix->value[at] = value;
}

static int open_variable(kg_standard *standard, int name, kg_real slope)
{
    const int at = standard->variables++;
    standard->hessian.start[at + 1] = standard->hessian.start[at];
    standard->variable_name[at] = name;
    standard->slope[at] = slope;
    return at;
}

static int open_row(kg_standard *standard, int name, kg_real lower, kg_real upper)
{
    const int at = standard->rows++;
    standard->matrix.start[at + 1] = standard->matrix.start[at];
    standard->row_name[at] = name;
    standard->lower[at] = lower;
    standard->upper[at] = upper;
    return at;
}

/* Softens a row whose excess has unit weight. */
static void add_slack(kg_standard *standard, int row)
{
    const int slack = open_variable(standard, standard->row_name[row], 0);
    put(&standard->hessian, slack, slack, 1);
    put(&standard->matrix, row, slack, -1);
}

static void scale_rows(kg_real soft_length, kg_standard *standard)
{
    kg_sparse *matrix = &standard->matrix;
    for (int row = 0; row < standard->rows; row++) {
        kg_real squares = 0;
        for (int at = matrix->start[row]; at < matrix->start[row + 1]; at++) {
            squares += matrix->value[at] * matrix->value[at];
        }
        const bool is_soft = kg_is_soft(standard->row_name[row]);
        const kg_real factor = (is_soft ? soft_length : 1) / sqrt(squares);
        for (int at = matrix->start[row]; at < matrix->start[row + 1]; at++) {
            matrix->value[at] *= factor;
        }
        standard->lower[row] *= factor;
        standard->upper[row] *= factor;
    }
}

static void write_condensed(kg_basis basis, const kg_dense *dense, kg_standard *standard)
{
    const bool whitened = basis == KG_WHITENED;
    for (int k = 0; k < KG_HORIZON; k++) {
        open_variable(standard, k, whitened ? 0 : dense->slope[k]);
        for (int j = whitened ? k : 0; j <= k; j++) {
            put(&standard->hessian, k, j, whitened ? 1 : dense->hessian[k][j]);
        }
    }
    for (int i = 0; i < dense->bounds + dense->rows; i++) {
        const int name = dense->name[i], k = name % KG_HORIZON;
        if (i < dense->bounds && dense->upper[i] >= KG_UNBOUNDED) {
            continue;
        }
        const int row = open_row(standard, name, dense->lower[i], dense->upper[i]);
        if (i < dense->bounds) {
            put(&standard->matrix, row, k, 1);
            continue;
        }
        const bool is_difference = basis == KG_COMMANDS && !kg_is_soft(name) && k > 0;
        for (int j = is_difference ? k - 1 : 0; j <= k; j++) {
            put(&standard->matrix, row, j, dense->matrix[i - dense->bounds][j]);
        }
        if (kg_is_soft(name)) {
            add_slack(standard, row);
        }
    }
}

void kg_formulate(
    const kg_qp *qp, kg_basis basis, kg_real soft_length, kg_dense *dense, kg_standard *standard)
{
    standard->variables = standard->rows = 0;
    standard->hessian.start[0] = standard->matrix.start[0] = 0;
    kg_condense(qp, basis, dense);
    write_condensed(basis, dense, standard);
    scale_rows(soft_length, standard);
}

/*
 * For a solver that cannot be called from C, times the rest: writing each problem, and turning its
 * solution, KG_NAMES numbers, into commands. The last problem stays in `last`.
 */
void kg_time_formulation(kg_basis basis, kg_real soft_length, kg_guidance *guidance,
    const kg_guidance_request requests[], int count, const kg_real solutions[], kg_standard *last,
    kg_timed results[])
{
    kg_dense dense;
    for (int i = 0; i < count; i++) {
        kg_real x[KG_NAMES];
        memcpy(x, &solutions[i * KG_NAMES], sizeof x);
        kg_guidance_load(guidance, &requests[i]);
        const int64_t start = kg_nanoseconds();
        kg_formulate(&guidance->qp, basis, soft_length, &dense, last);
        kg_dense_commands(&guidance->qp, &dense, x, results[i].commands);
        results[i].elapsed_ns = kg_nanoseconds() - start;
    }
}
