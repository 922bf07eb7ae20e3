/* What the model depends on, besides its state and heading. */
typedef struct {
    kg_parameters parameters;
    kg_real line_length; /* m */
} kg_conditions;

typedef struct {
    kg_real tracking_gain; /* C0, steering per rad */
    kg_real rate_limit; /* l_r, rad/s */
    int delay_samples; /* whole samples in the delay */
    kg_real delay_fraction; /* and the part of one more */
} kg_tuning;

/* Rings of past commands and steering. A command is kept with its sine, cosine and so on.
 */
typedef struct {
    kg_real command[KG_HISTORY][KG_HEADING_TERMS];
    kg_real steering[KG_HISTORY];
    int newest;
} kg_history;

/* A closed figure of eight. Only every stride-th point is stored: the model gives the rest.
 */
typedef struct {
    kg_conditions conditions;
    kg_real amplitude, offset; /* rad */
    kg_real knot[KG_PATH_KNOTS][KG_STATES];
    int length, stride; /* samples */
    bool fits;
} kg_path;

/* Newton shooting for a new path, which can stop after any point and go on later. */
typedef struct {
    kg_path path;
    kg_real rate_limit; /* rad/s */
    kg_real share; /* of the rate limit, that the path may use */
    int passes, point;
    bool centred, busy;
    kg_real state[KG_STATES];
    kg_real sensitivity[KG_STATES][KG_STATES + 2];
    kg_real sum[2], lowest[2], highest[2]; /* of theta and phi, from the figure's centre */
    kg_real sum_sensitivity[2][KG_STATES + 2];
} kg_planner;

/*
 * One stage of the guidance problem, in deviations x and u from the path:
 *     x' = a x + b u,    rows = value + gradient (x', u).
 * The first KG_COSTS rows are costs, and the others are soft constraints.
 */
typedef struct {
    kg_real heading; /* rad, of the path */
    kg_real a[KG_STATES][KG_STATES];
    kg_real b[KG_STATES];
    kg_real value[KG_ROWS];
    kg_real gradient[KG_ROWS][KG_STATES + 1];
} kg_stage;

typedef struct {
    kg_real start[KG_STATES]; /* deviation from the path */
    kg_real previous_command; /* rad */
    kg_real max_change; /* rad per sample */
    kg_stage stage[KG_HORIZON];
} kg_qp;

typedef struct {
    kg_real at[KG_HORIZON][KG_ROWS];
} kg_rows;

#include "solver_state.h"

struct kg_guidance {
    kg_real point[KG_HORIZON + 1][KG_STATES]; /* the stretch of path that qp is about */
    kg_qp qp;
    kg_real plan[KG_HORIZON]; /* commanded headings, rad */
    bool warm;
    kg_solver solver;
};

struct kg_controller {
    kg_conditions conditions;
    kg_tuning tuning;
    kg_history history;
    kg_real state[KG_STATES];
    kg_path path;
    int path_index;
    bool located;
    kg_planner planner;
    kg_guidance guidance;
};
