/*
 * Follows the wind's direction while the kite is parked, where the filter cannot.
 *
 * A kite hangs highest straight downwind. So it is led slowly from side to side, and the direction
 * is turned toward the side on which it hangs higher.
 */
#ifndef KG_VANE_H
#define KG_VANE_H

#include "kg_math.h"

/* ---- State ---- */

typedef struct {
    int age; /* samples since parking began, less whole rounds after the first */
    kg_real mean_aside, mean_lean;
} kg_vane;

/* ---- Calls ---- */

/* The side to hang on just now: from 1, at which it begins, to -1. */
kg_real kg_vane_side(const kg_vane *vane);

/* One sample on, `aside` rad from the figure's centre. Returns the rad to turn the direction by. */
kg_real kg_vane_step(kg_vane *vane, kg_real theta, kg_real aside);

#endif
