/* A closed figure of eight, with a point for each sample. */
#ifndef KG_PATH_H
#define KG_PATH_H

#include "kg_model.h"
#include "kg_shooting.h"

/* ---- State ---- */

/* Only every stride-th point is stored: the model gives the rest. */
typedef struct {
    kg_conditions conditions;
    kg_figure figure;
    kg_real knot[KG_PATH_KNOTS][KG_STATES];
#if KG_HAS_MOVING_PATH
    kg_real centre[2]; /* the mean theta and phi, rad */
#endif
    kg_real lowest; /* theta, rad */
    int length, stride; /* samples */
    bool fits;
} kg_path;

/* ---- Calls ---- */

static inline kg_real kg_squared_distance(const kg_real a[KG_STATES], const kg_real b[KG_STATES])
{
    return kg_square(a[0] - b[0]) + kg_square(a[1] - b[1]);
}

static inline const kg_real *kg_path_centre(const kg_path *path)
{
#if KG_HAS_MOVING_PATH
    return path->centre;
#else
    (void)path;
    return kg_initial_state;
#endif
}

kg_real kg_path_wave(const kg_path *path, int index);
kg_real kg_path_heading(const kg_path *path, int index);
kg_real kg_path_turn_rate(const kg_path *path, int index);
void kg_path_state(const kg_path *path, int index, kg_real state[KG_STATES]);
int kg_path_points(const kg_path *path, kg_path_point points[], int capacity);
int kg_path_before_nearest(const kg_path *path, const kg_real state[KG_STATES], kg_real heading);

#endif
