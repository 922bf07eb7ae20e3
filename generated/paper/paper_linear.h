/* Small dense systems of equations. */
#ifndef PAPER_LINEAR_H
#define PAPER_LINEAR_H

#include "paper_math.h"

/*
 * Gauss-Jordan elimination of `size` rows of [matrix | right side], which it overwrites. An unknown
 * that has no effect is left at zero.
 */
void paper_solve_linear(int size, paper_real system[], paper_real solution[]);

#endif
