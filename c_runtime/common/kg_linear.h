/* Small dense systems of equations. */
#ifndef KG_LINEAR_H
#define KG_LINEAR_H

#include "kg_math.h"

/*
 * Gauss-Jordan elimination of `size` rows of [matrix | right side], which it overwrites. An unknown
 * that has no effect is left at zero.
 */
void kg_solve_linear(int size, kg_real system[], kg_real solution[]);

#endif
