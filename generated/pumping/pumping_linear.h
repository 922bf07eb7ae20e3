/* Small dense systems of equations. */
#ifndef PUMPING_LINEAR_H
#define PUMPING_LINEAR_H

#include "pumping_math.h"

/*
 * Gauss-Jordan elimination of `size` rows of [matrix | right side], which it overwrites. An unknown
 * that has no effect is left at zero.
 */
void pumping_solve_linear(int size, pumping_real system[], pumping_real solution[]);

#endif
