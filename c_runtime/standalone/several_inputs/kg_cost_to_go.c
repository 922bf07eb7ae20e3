#include "kg_cost_to_go.h"

void kg_cost_clear(kg_cost_to_go *cost)
{
    memset(cost, 0, sizeof *cost);
}

int32_t kg_cost_price(const kg_cost_to_go *cost, int added_rows)
{
    const int rows = cost->stiff_rows + added_rows;
    const int kept = rows < KG_MOST_STIFF_ROWS ? rows : KG_MOST_STIFF_ROWS;
    const int rotations = rows > 0 ? (KG_INPUTS + kept) * (rows - 1) - kept * (kept - 1) / 2 : 0;
    return KG_PRICE_SWEEP_STAGE + rows * KG_PRICE_SOFT_ROW + rotations * KG_PRICE_ROTATION;
}

void kg_cost_step_back(kg_cost_to_go *cost, const kg_stage *stage, const kg_real weight[KG_ROWS],
    const kg_real value[KG_ROWS])
{
    static const kg_real no_share[KG_ROWS] = {0};
    kg_stage_backward_costs(stage, weight, value, cost->curvature, cost->slope);
    for (int i = 0; i < cost->stiff_rows; i++) {
        kg_stage_backward_row(stage, no_share, cost->stiff[i].gradient);
    }
}

void kg_cost_add_row(
    kg_cost_to_go *cost, const kg_stage *stage, int row, kg_real weight, kg_real excess)
{
    kg_real share[KG_ROWS] = {0};
    kg_affine *added = &cost->stiff[cost->stiff_rows++];
    share[row] = KG_MATH(sqrt)(weight);
    *added = (kg_affine){{0}, share[row] * excess};
    kg_stage_backward_row(stage, share, added->gradient);
}

/* A Givens rotation, which keeps the sum of the two squares, and clears one entry of the second. */
static KG_ONE_COPY void rotate_rows(kg_affine *first, kg_affine *second, int entry)
{
    const kg_real a = first->gradient[entry], b = second->gradient[entry];
    const kg_real length = KG_MATH(sqrt)(a * a + b * b);
    if (b != 0 && length > 0) {
        const kg_real cosine = a / length, sine = b / length, value = first->value;
        for (int i = 0; i < KG_KEPT; i++) {
            const kg_real own = first->gradient[i], other = second->gradient[i];
            first->gradient[i] = cosine * own + sine * other;
            second->gradient[i] = cosine * other - sine * own;
        }
        first->value = cosine * value + sine * second->value;
        second->value = cosine * second->value - sine * value;
    }
    second->gradient[entry] = 0;
}

/* Leaves stiff row `first` as the only one from there on that has this entry. */
static void gather_entry(kg_cost_to_go *cost, int first, int entry)
{
    for (int i = first + 1; i < cost->stiff_rows; i++) {
        rotate_rows(&cost->stiff[first], &cost->stiff[i], entry);
    }
}

static KG_ONE_COPY void add_square(
    kg_cost_to_go *cost, kg_real scale, kg_real value, const kg_real gradient[KG_KEPT])
{
    kg_stage_add_square(scale, value, gradient, cost->curvature, cost->slope);
}

/* The largest entry of the stiff rows from `first` on. */
static int largest_entry(const kg_cost_to_go *cost, int first, kg_real *size)
{
    int found = 0;
    *size = 0;
    for (int entry = 0; entry < KG_KEPT; entry++) {
        kg_real sum = 0;
        for (int i = first; i < cost->stiff_rows; i++) {
            sum += kg_square(cost->stiff[i].gradient[entry]);
        }
        if (sum > *size) {
            *size = sum;
            found = entry;
        }
    }
    return found;
}

/* A QR factorisation with pivoting, which stops where the remaining rows are not stiff. */
void kg_cost_absorb_rows(kg_cost_to_go *cost)
{
    if (cost->stiff_rows == 0) {
        return;
    }
    int kept = 0;
    for (; kept < cost->stiff_rows && kept < KG_MOST_STIFF_ROWS; kept++) {
        kg_real size;
        const int entry = largest_entry(cost, kept, &size);
        if (size * KG_EPSILON <= KG_MILD_ERROR * KG_SOLVER_TOLERANCE * KG_INPUT_WEIGHT) {
            break;
        }
        gather_entry(cost, kept, entry);
    }
    for (int i = kept; i < cost->stiff_rows; i++) {
        add_square(cost, 1, cost->stiff[i].value, cost->stiff[i].gradient);
    }
    cost->stiff_rows = kept;
}

kg_real kg_cost_slope(const kg_cost_to_go *cost, int input)
{
    kg_real slope = cost->slope[input];
    for (int i = 0; i < cost->stiff_rows; i++) {
        slope += cost->stiff[i].gradient[input] * cost->stiff[i].value;
    }
    return slope;
}

kg_real kg_cost_best_shift(
    const kg_cost_to_go *cost, int input, kg_real damping, kg_real force, kg_affine *shift)
{
    kg_real coupling[KG_KEPT];
    memcpy(coupling, cost->curvature[input], sizeof coupling);
    for (int i = 0; i < cost->stiff_rows; i++) {
        const kg_real *gradient = cost->stiff[i].gradient;
        for (int j = 0; j < KG_KEPT; j++) {
            coupling[j] += gradient[input] * gradient[j];
        }
    }
    const kg_real curvature = coupling[input] + damping, scale = -1 / curvature;
    for (int j = 0; j < KG_KEPT; j++) {
        shift->gradient[j] = scale * coupling[j];
    }
    shift->value = scale * (kg_cost_slope(cost, input) + force);
    return curvature;
}

/*
 * The matrix is minimised by itself. One stiff row then has the input, and what remains of it at
 * that minimum is weighted by the matrix's share of the curvature. No large terms cancel in this.
 */
void kg_cost_make_shift(kg_cost_to_go *cost, int input, kg_real damping, kg_real force)
{
    kg_real coupling[KG_KEPT];
    memcpy(coupling, cost->curvature[input], sizeof coupling);
    const kg_real curvature = coupling[input] + damping, slope = cost->slope[input] + force;
    add_square(cost, -1 / curvature, slope, coupling);
    if (cost->stiff_rows > 0) {
        gather_entry(cost, 0, input);
        kg_affine *row = &cost->stiff[0];
        const kg_real lever = row->gradient[input] / curvature;
        const kg_real share = 1 / KG_MATH(sqrt)(1 + lever * row->gradient[input]);
        for (int j = 0; j < KG_KEPT; j++) {
            row->gradient[j] = share * (row->gradient[j] - lever * coupling[j]);
        }
        row->value = share * (row->value - lever * slope);
    }
    if (damping == 0) {
        kg_cost_fix_input(cost, input);
    }
}

void kg_cost_fix_input(kg_cost_to_go *cost, int input)
{
    memset(cost->curvature[input], 0, sizeof cost->curvature[input]);
    for (int i = 0; i < KG_INPUTS; i++) {
        cost->curvature[i][input] = 0;
    }
    cost->slope[input] = 0;
    for (int i = 0; i < cost->stiff_rows; i++) {
        cost->stiff[i].gradient[input] = 0;
    }
}
