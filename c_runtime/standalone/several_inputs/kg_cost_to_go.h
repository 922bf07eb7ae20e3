/*
 * The cost to go of a Riccati sweep, as a quadratic in y: the inputs, then the states that matter.
 *
 * A soft constraint can be millions of times stiffer than the costs. In one matrix, its rounding
 * error would drown the costs that decide whatever freedom it leaves to the inputs. So a stiff term
 * is kept apart, as a row to be squared, until choosing an input has taken its stiffness away.
 */
#ifndef KG_COST_TO_GO_H
#define KG_COST_TO_GO_H

#include "kg_model.h"

/* ---- State ---- */

/* The gradient by y, then the value where y is zero. What follows that is zero. */
typedef struct {
    kg_real at[KG_WIDTH];
} kg_affine;

enum { KG_AFFINE_VALUE = KG_KEPT };

/* Each input can meet one stiff row in a stage. More rows than that leave nothing to the costs. */
enum { KG_MOST_STIFF_ROWS = KG_INPUTS + 1 };

/* Half the cost is slope . y + y . curvature y / 2, plus half the square of each stiff row. */
typedef struct {
    /* Each row has the curvature from the diagonal on, or all of an input's, and then the slope. */
    kg_real matrix[KG_KEPT][KG_WIDTH];
    kg_affine stiff[KG_MOST_STIFF_ROWS + KG_SOFT_ROWS];
    int stiff_rows;
} kg_cost_to_go;

/* ---- Calls ---- */

/* The cost to go at the horizon's end. */
void kg_cost_clear(kg_cost_to_go *cost);

/* The work of one stage of a sweep, in which so many soft rows are added. */
int32_t kg_cost_price(const kg_cost_to_go *cost, int added_rows);

/* Adds the stage's cost rows, which have these values, and moves to the stage's start. */
void kg_cost_step_back(kg_cost_to_go *cost, const kg_stage *stage, const kg_real weight[KG_ROWS],
    const kg_real value[KG_ROWS]);

/* Then adds one of that stage's soft rows, which misses its bound by `excess`. */
void kg_cost_add_row(
    kg_cost_to_go *cost, const kg_stage *stage, int row, kg_real weight, kg_real excess);

/* Ends a stage. Rows that are no longer stiff go into the matrix. */
void kg_cost_absorb_rows(kg_cost_to_go *cost);

typedef enum {
    KG_SHIFT_MADE, /* Without damping, the input then has no part in the cost. */
    KG_SHIFT_BARRED, /* The input's step is zero. */
    KG_SHIFT_LEFT /* The input moves with its command of the stage before. */
} kg_shift_use;

/*
 * Finds the shift of an input that lowers the cost most, where the shift has a cost of its own,
 * with the curvature `damping` and the slope `force`. Returns the whole curvature along the shift.
 */
kg_real kg_cost_choose(kg_cost_to_go *cost, int input, kg_real damping, kg_real force,
    kg_shift_use use, kg_affine *shift);

/* Takes the input's step to be zero. */
void kg_cost_fix_input(kg_cost_to_go *cost, int input);

/* The slope along an input, where y is zero. */
kg_real kg_cost_slope(const kg_cost_to_go *cost, int input);

#endif
