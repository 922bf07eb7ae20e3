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

/* Rings of past commands and steering. A command is kept with its sine, cosine and so on. */
typedef struct {
    kg_real command[KG_HISTORY][KG_HEADING_TERMS];
    kg_real steering[KG_HISTORY];
    int newest;
    kg_real sag_steering; /* the sag's worth in steering: part of the newest, but not sent */
} kg_history;

/* What a sensor last said, to tell a jump by. */
typedef struct {
    kg_real accepted[2], refused[2];
    int age; /* samples since one was accepted */
    int agreeing; /* refused readings in a row that fit each other */
    bool seen;
} kg_gate;

typedef struct {
    kg_gate angles, line_length, heading;
    int changes, repeats; /* of the angles: so far, and in a row */
} kg_screen;

/* A Kalman filter on theta, phi, the heading, the speed ratio and the drift. */
typedef struct {
    kg_real state[KG_STATES]; /* further states follow the model alone */
    kg_real heading; /* rad */
    kg_real speed_ratio; /* of the kite to the model */
    kg_real drift; /* rad/s of turn that the steering does not explain */
    kg_real covariance[5][5];
    bool converged, has_ever_converged;
    /* Until then, a straight line is fitted to the angles. */
    int count, elapsed; /* samples in the line, and since it began */
    kg_real origin[2], sum[2], moment[2], time_sum, time_squares;
} kg_estimator;

/* The mean over a block of samples. */
typedef struct {
    kg_real state[KG_STATES];
    kg_real line_length, steering;
} kg_block;

/* Sums for regressing the turn on the steering, at every whole-block delay. */
typedef struct {
    kg_real steering[KG_FIT_LAGS + KG_FIT_TURN_BLOCKS + 1]; /* block means, newest first */
    kg_real turn_turn, turn_pull, pull_pull;
    kg_real turn_push[KG_FIT_LAGS], push_push[KG_FIT_LAGS], push_change[KG_FIT_LAGS];
    kg_real change_change[KG_FIT_LAGS], pull_push[KG_FIT_LAGS];
    int count;
} kg_steering_fit;

typedef struct {
    kg_real state[KG_STATES];
    kg_real heading, line_length;
    kg_real rate[2]; /* rad/s of theta and phi, as measured */
} kg_fit_sample;

typedef struct {
    kg_real state[KG_STATES];
    kg_real heading;
    kg_real by_parameter[KG_STATES][KG_PARAMETERS]; /* the state's derivatives */
} kg_fit_point;

/* Gauss-Newton on the model's parameters, which can stop after any sample and go on later. */
typedef struct {
    kg_fit_sample sample[KG_FIT_SAMPLES];
    int count, offered, stride; /* one in `stride` of the offered samples is kept */
    int pass, next;
    kg_fit_point point;
    kg_real start[KG_PARAMETERS], trial[KG_PARAMETERS];
    kg_real normal[KG_PARAMETERS][KG_PARAMETERS + 1];
    kg_real squared_error, first_squared_error, squared_speed;
    bool at_bound;
} kg_model_fit;

typedef struct {
    kg_block sum, block[3]; /* newest first */
    int summed; /* samples in sum */
    bool spoiled; /* by a refused sample */
    int good_blocks, known_headings, steered_blocks; /* in a row, up to as many as matter */
    kg_real heading, turn[KG_FIT_TURN_BLOCKS]; /* rad from block to block, newest first */
    kg_real pull[KG_FIT_TURN_BLOCKS]; /* the integral of sin(heading) over each, in s */
    kg_real swing, lowest_swing, highest_swing; /* rad turned in this half cycle */
    int blocks; /* in this half cycle */
    int direction; /* in which the kite crosses the window: +1, -1, or 0 if not yet known */
    bool has_turned_back;
    kg_steering_fit steering_fit;
    kg_model_fit model_fit;
    kg_real speed_confidence, turn_confidence; /* in the estimates: 1 / relative error^2 */
    bool fitting;
    kg_real result[KG_PARAMETERS], result_sag;
    kg_real sag; /* rad/s that gravity turns a level kite downward, as last reported */
    kg_status verdict;
} kg_identifier;

/* A closed figure of eight. Only every stride-th point is stored: the model gives the rest. */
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
    bool centred, nearly_closed, busy;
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
    /* A soft row is kept relative to its nearer bound, where small excesses stay resolved. */
    kg_real origin[KG_HORIZON][KG_ROWS];
} kg_rows;

#include "solver_state.h"

struct kg_guidance {
    kg_real point[KG_HORIZON + 1][KG_STATES]; /* the stretch of path that qp is about */
    kg_qp qp;
    kg_real plan[KG_HORIZON]; /* commanded headings, rad */
    kg_solver solver;
};

struct kg_controller {
    kg_parameters estimates;
    kg_conditions conditions; /* with the parameters in use, which ease toward the estimates */
    kg_real sag; /* rad/s, in use likewise */
    int ramp; /* samples until they get there */
    kg_tuning tuning;
    kg_history history;
    kg_screen screen;
    kg_estimator estimator;
    bool started; /* there has been a step */
    bool engaged; /* the command has met the kite's heading, so the guidance is in charge */
    bool adapt;
    kg_identifier identifier;
    kg_path path;
    int path_index;
    bool located, path_changed, path_outdated;
    kg_planner planner;
    kg_guidance guidance;
};
