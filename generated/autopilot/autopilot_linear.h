/* Small dense systems of equations. */
#ifndef AUTOPILOT_LINEAR_H
#define AUTOPILOT_LINEAR_H

#include "autopilot_math.h"

/*
 * Gauss-Jordan elimination of `size` rows of [matrix | right side], which it overwrites. An unknown
 * that has no effect is left at zero.
 */
void autopilot_solve_linear(int size, autopilot_real system[], autopilot_real solution[]);

#endif
