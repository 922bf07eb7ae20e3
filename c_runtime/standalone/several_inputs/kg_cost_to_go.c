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

static KG_ONE_COPY void add_square(kg_cost_to_go *cost, kg_real scale, const kg_real row[KG_WIDTH])
{
    kg_stage_add_square(scale, row, cost->matrix);
}

static KG_ONE_COPY void carry_row(
    const kg_stage *stage, const kg_real share[KG_ROWS], kg_affine *row)
{
    kg_stage_backward_row(stage, share, row->at);
}

/* Compiled apart, these two are plain enough to be vectorised. */
static KG_ONE_COPY void spread_parts(const kg_stage *stage, kg_stage_parts *parts)
{
    kg_stage_spread(stage, parts);
}

static KG_ONE_COPY void gather_parts(
    const kg_stage *stage, const kg_stage_parts *parts, kg_cost_to_go *cost)
{
    kg_stage_gather(stage, parts, cost->matrix);
}

void kg_cost_step_back(kg_cost_to_go *cost, const kg_stage *stage, const kg_real weight[KG_ROWS],
    const kg_real value[KG_ROWS])
{
    static const kg_real no_share[KG_ROWS] = {0};
    kg_stage_parts parts;
    kg_stage_load(stage, weight, value, cost->matrix, &parts);
    spread_parts(stage, &parts);
    gather_parts(stage, &parts, cost);
    kg_stage_add_rest(&parts, cost->matrix);
    for (int i = 0; i < cost->stiff_rows; i++) {
        carry_row(stage, no_share, &cost->stiff[i]);
    }
}

/* Whether a curvature of this size can go into the matrix, and not drown the costs. */
static inline bool is_mild(kg_real size)
{
    return size * KG_EPSILON <= KG_MILD_ERROR * KG_SOLVER_TOLERANCE * KG_INPUT_WEIGHT;
}

void kg_cost_add_row(
    kg_cost_to_go *cost, const kg_stage *stage, int row, kg_real weight, kg_real excess)
{
    kg_real share[KG_ROWS] = {0}, size = 0;
    kg_affine *added = &cost->stiff[cost->stiff_rows];
    share[row] = KG_MATH(sqrt)(weight);
    memset(added, 0, sizeof *added);
    carry_row(stage, share, added);
    added->at[KG_AFFINE_VALUE] = share[row] * excess;
    for (int j = 0; j < KG_KEPT; j++) {
        size += kg_square(added->at[j]);
    }
    if (is_mild(size)) {
        add_square(cost, 1, added->at);
    } else {
        cost->stiff_rows++;
    }
}

/* A Givens rotation, which keeps the sum of the two squares, and clears one entry of the second. */
static KG_ONE_COPY void rotate_rows(kg_affine *first, kg_affine *second, int entry)
{
    const kg_real a = first->at[entry], b = second->at[entry];
    const kg_real length = KG_MATH(sqrt)(a * a + b * b);
    if (b != 0 && length > 0) {
        const kg_real cosine = a / length, sine = b / length;
        for (int i = 0; i < KG_WIDTH; i++) {
            const kg_real own = first->at[i], other = second->at[i];
            first->at[i] = cosine * own + sine * other;
            second->at[i] = cosine * other - sine * own;
        }
    }
    second->at[entry] = 0;
}

/* Leaves stiff row `first` as the only one from there on that has this entry. */
static void gather_entry(kg_cost_to_go *cost, int first, int entry)
{
    for (int i = first + 1; i < cost->stiff_rows; i++) {
        rotate_rows(&cost->stiff[first], &cost->stiff[i], entry);
    }
}

/* The largest entry of the stiff rows from `first` on. */
static int largest_entry(const kg_cost_to_go *cost, int first, kg_real *size)
{
    int found = 0;
    *size = 0;
    for (int entry = 0; entry < KG_KEPT; entry++) {
        kg_real sum = 0;
        for (int i = first; i < cost->stiff_rows; i++) {
            sum += kg_square(cost->stiff[i].at[entry]);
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
    int kept = 0;
    for (; kept < cost->stiff_rows && kept < KG_MOST_STIFF_ROWS; kept++) {
        kg_real size;
        const int entry = largest_entry(cost, kept, &size);
        if (is_mild(size)) {
            break;
        }
        gather_entry(cost, kept, entry);
    }
    for (int i = kept; i < cost->stiff_rows; i++) {
        add_square(cost, 1, cost->stiff[i].at);
    }
    cost->stiff_rows = kept;
}

kg_real kg_cost_slope(const kg_cost_to_go *cost, int input)
{
    kg_real slope = cost->matrix[input][KG_AFFINE_VALUE];
    for (int i = 0; i < cost->stiff_rows; i++) {
        slope += cost->stiff[i].at[input] * cost->stiff[i].at[KG_AFFINE_VALUE];
    }
    return slope;
}

static inline void drop_input(kg_cost_to_go *cost, int input)
{
    memset(cost->matrix[input], 0, sizeof cost->matrix[input]);
    for (int i = 0; i < KG_INPUTS; i++) {
        cost->matrix[i][input] = 0;
    }
    for (int i = 0; i < cost->stiff_rows; i++) {
        cost->stiff[i].at[input] = 0;
    }
}

void kg_cost_fix_input(kg_cost_to_go *cost, int input)
{
    drop_input(cost, input);
}

/*
 * The matrix is minimised by itself, where `own` is its row of the input. One stiff row then has
 * the input, and what remains of it at that minimum is weighted by the matrix's share of the
 * curvature. No large terms cancel in this.
 */
static void shift_stiff_rows(
    kg_cost_to_go *cost, int input, const kg_real own[KG_WIDTH], kg_real curvature)
{
    gather_entry(cost, 0, input);
    kg_real *row = cost->stiff[0].at;
    const kg_real lever = row[input] / curvature;
    const kg_real share = 1 / KG_MATH(sqrt)(1 + lever * row[input]);
    for (int j = 0; j < KG_WIDTH; j++) {
        row[j] = share * (row[j] - lever * own[j]);
    }
}

kg_real kg_cost_choose(kg_cost_to_go *cost, int input, kg_real damping, kg_real force,
    kg_shift_use use, kg_affine *shift)
{
    kg_real *own = cost->matrix[input];
    const kg_real own_curvature = own[input] + damping;
    kg_real curvature = own_curvature;
    if (force != 0) {
        own[KG_AFFINE_VALUE] += force;
    }
    kg_affine coupling;
    memcpy(coupling.at, own, sizeof coupling.at);
    for (int i = 0; i < cost->stiff_rows; i++) {
        const kg_real *row = cost->stiff[i].at;
        curvature += kg_square(row[input]);
        for (int j = 0; j < KG_WIDTH; j++) {
            coupling.at[j] += row[input] * row[j];
        }
    }
    const kg_real scale = -1 / curvature;
    for (int j = 0; j < KG_WIDTH; j++) {
        shift->at[j] = scale * coupling.at[j];
    }
    if (use == KG_SHIFT_MADE) {
        if (cost->stiff_rows > 0) {
            shift_stiff_rows(cost, input, own, own_curvature);
        }
        add_square(cost, cost->stiff_rows > 0 ? -1 / own_curvature : scale, own);
    }
    if (force !=
        0) { /* It is the shift's, and has acted on the input's slope through the square. */
        own[KG_AFFINE_VALUE] -= force;
    }
    if (use == KG_SHIFT_BARRED || (use == KG_SHIFT_MADE && damping == 0)) {
        drop_input(cost, input);
    }
    return curvature;
}
