/* How the controller's blocks call each other. Applications need only paper.h. */
#ifndef PAPER_INTERNAL_H
#define PAPER_INTERNAL_H

#include "paper_model.h"

#define PAPER_PI PAPER_REAL(3.14159265358979323846)
#define PAPER_TWO_PI PAPER_REAL(6.28318530717958647692)

static inline paper_real paper_abs(paper_real x)
{
    return PAPER_MATH(fabs)(x);
}

/* Both return b if either argument is NaN, so paper_clamp never returns NaN. */
static inline paper_real paper_min(paper_real a, paper_real b)
{
    return a < b ? a : b;
}

static inline paper_real paper_max(paper_real a, paper_real b)
{
    return a > b ? a : b;
}

static inline paper_real paper_clamp(paper_real x, paper_real lower, paper_real upper)
{
    return paper_min(paper_max(x, lower), upper);
}

static inline bool paper_is_finite(paper_real x)
{
    return paper_abs(x) <= PAPER_UNBOUNDED;
}

/* The angle, plus the whole turns that bring it closest to another. */
static inline paper_real paper_unwrap(paper_real angle, paper_real closest_to)
{
    const paper_real turns = (angle - closest_to) / PAPER_TWO_PI;
    return angle - PAPER_TWO_PI * PAPER_MATH(floor)(turns + PAPER_REAL(0.5));
}

/* paper_tracker.c: tuning, history and the inner loop */

/* Where in the history the sample lies that is `age` samples older than the newest. */
static inline int paper_history_slot(const paper_history *history, int age)
{
    const int slot = history->newest - age;
    return slot < 0 ? slot + PAPER_HISTORY : slot;
}

static inline paper_real paper_history_command(const paper_history *history, int age)
{
    return history->command[paper_history_slot(history, age)][0];
}

/* What the actuator was last sent. */
static inline paper_real paper_history_sent(const paper_history *history)
{
    return history->steering[history->newest] - history->sag_steering;
}

paper_tuning paper_tune(const paper_parameters *parameters);
void paper_history_fill(paper_history *history, paper_real command);
void paper_history_push(paper_history *history, paper_real command, paper_real steering, paper_real sag_steering);
paper_real paper_felt_steering(
    const paper_history *history, const paper_tuning *tuning, paper_real newest, int ahead);
paper_real paper_predict_heading(
    const paper_history *history, const paper_tuning *tuning, paper_real steering_gain, paper_real heading);
paper_real paper_track(const paper_history *history, const paper_tuning *tuning, paper_real steering_gain,
    paper_real heading_error, paper_real turn_rate);

/* paper_predictor.c */

void paper_fly(const paper_conditions *conditions, paper_real heading, paper_real speed_ratio,
    paper_real state[PAPER_STATES]);
void paper_predict(const paper_history *history, const paper_tuning *tuning, const paper_conditions *conditions,
    paper_real speed_ratio, paper_real state[PAPER_STATES]);

static inline paper_real paper_speed_correction(const paper_estimator *estimator)
{
    return PAPER_CORRECT_SPEED ? estimator->speed_ratio : 1;
}

/* paper_screen.c: refusing bad measurements */

/* Which parts of an input can be used. */
typedef struct {
    bool angles, line_length, heading, applied_steering;
    bool moved; /* the kite is elsewhere than was thought */
    paper_status status;
} paper_screening;

paper_screening paper_screen_input(paper_screen *screen, const paper_input *input, paper_real tracking_gain);

/* paper_estimator.c */

#define PAPER_DRIFT_FADE (1 - PAPER_SAMPLE_TIME / PAPER_DRIFT_TIME)

void paper_estimator_reset(paper_estimator *estimator);
void paper_estimator_restart(paper_estimator *estimator);
void paper_estimator_advance(
    paper_estimator *estimator, const paper_conditions *conditions, paper_real steering);
void paper_estimator_correct(paper_estimator *estimator, const paper_conditions *conditions,
    const paper_input *input, const paper_screening *usable);

/* paper_identifier.c, paper_steering_fit.c and paper_model_fit.c: identification in flight */

enum { PAPER_GAIN = PAPER_PARAMETERS - 2, PAPER_DELAY };

#define PAPER_BLOCK_TIME (PAPER_BLOCK_LENGTH * PAPER_SAMPLE_TIME)

paper_status paper_identify(paper_identifier *identifier, const paper_block *sample, bool is_good,
    int path_length, paper_parameters *estimates);
void paper_steering_fit_push(paper_steering_fit *fit, paper_real steering);
void paper_steering_fit_add(paper_steering_fit *fit, paper_real turn, paper_real pull);
void paper_steering_fit_clear(paper_steering_fit *fit);
paper_real paper_steering_fit_solve(
    const paper_steering_fit *fit, paper_real ridge, paper_real parameters[PAPER_PARAMETERS], paper_real *sag);
void paper_model_fit_offer(paper_model_fit *fit, const paper_fit_sample *sample);
void paper_model_fit_start(paper_model_fit *fit, const paper_real parameters[PAPER_PARAMETERS]);
bool paper_model_fit_run(paper_model_fit *fit);
paper_real paper_model_fit_error(const paper_model_fit *fit);

/* paper_parameters.c: putting parameters to use */

paper_status paper_adopt_parameters(
    paper_controller *controller, const paper_conditions *conditions, bool in_flight);
paper_status paper_adapt(paper_controller *controller, const paper_input *input, const paper_screening *usable);

/* paper_linear.c */

void paper_solve_linear(int size, paper_real system[], paper_real solution[]);

/* paper_planner.c: closing a new path */

void paper_planner_start(
    paper_planner *planner, const paper_conditions *conditions, paper_real rate_limit, const paper_path *guess);
paper_status paper_planner_run(paper_planner *planner, int points);

/* paper_path.c: the points of a path, and the nearest of them */

paper_real paper_path_wave(const paper_path *path, int index);
paper_real paper_path_turn_rate(const paper_path *path, int index);
void paper_path_seek(const paper_path *path, int index, paper_guidance *guidance);
int paper_path_follow(const paper_path *path, int index, const paper_real state[PAPER_STATES], int reach,
    paper_guidance *guidance);
int paper_path_locate(
    const paper_path *path, const paper_real state[PAPER_STATES], paper_real heading, paper_guidance *guidance);
int paper_path_matching_phase(const paper_path *path, const paper_path *old_path, int old_index);

/* paper_guidance.c: posing the guidance problem */

void paper_guidance_load(paper_guidance *guidance, const paper_guidance_request *request);
void paper_guidance_pose(paper_guidance *guidance, const paper_conditions *conditions,
    const paper_real start[PAPER_STATES], paper_real previous_command, paper_real rate_limit);
paper_status paper_guidance_optimise(paper_guidance *guidance);
void paper_guidance_forget(paper_guidance *guidance);

/* paper_qp.c: what both backends need to know of that problem */

/* By how much a row of stage k, moved by `change`, misses its target or its bounds. */
static inline paper_real paper_row_excess(const paper_rows *rows, int k, int row, paper_real change)
{
    const paper_real value = rows->at[k][row] + change;
    const paper_real origin = rows->origin[k][row];
    const paper_real lower = paper_row_lower[row] - origin, upper = paper_row_upper[row] - origin;
    return row < PAPER_COSTS ? value : value - paper_clamp(value, lower, upper);
}

static inline const paper_real *paper_stage_weights(int stage)
{
    return stage == PAPER_HORIZON - 1 ? paper_row_terminal_weight : paper_row_weight;
}

/* The command nearest to `wanted`, even a NaN, that may follow `last`. */
static inline paper_real paper_qp_nearest(const paper_qp *qp, paper_real last, paper_real wanted)
{
    wanted = paper_clamp(wanted, PAPER_HEADING_MIN, PAPER_HEADING_MAX);
    return paper_clamp(wanted, last - qp->max_change, last + qp->max_change);
}

void paper_qp_limit(const paper_qp *qp, paper_real plan[PAPER_HORIZON]);
void paper_qp_follow_path(const paper_qp *qp, paper_real plan[PAPER_HORIZON]);
bool paper_qp_evaluate(const paper_qp *qp, const paper_real plan[PAPER_HORIZON], paper_rows *rows);
paper_status paper_qp_softening(const paper_rows *rows);

/*
 * paper_solver.c: the backend. It replaces its last plan, and unless it fails, keeps the hard limits.
 */

paper_status paper_solver_init(paper_solver *solver);
void paper_solver_free(paper_solver *solver);
void paper_solver_forget(paper_solver *solver);
paper_status paper_solver_solve(paper_solver *solver, const paper_qp *qp, paper_real plan[PAPER_HORIZON]);

#endif
