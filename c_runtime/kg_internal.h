/* How the controller's blocks call each other. Applications need only kg.h. */
#ifndef KG_INTERNAL_H
#define KG_INTERNAL_H

#include "kg_model.h"

#define KG_PI KG_REAL(3.14159265358979323846)
#define KG_TWO_PI KG_REAL(6.28318530717958647692)

static inline kg_real kg_abs(kg_real x)
{
    return KG_MATH(fabs)(x);
}

/* Both return b if either argument is NaN, so kg_clamp never returns NaN. */
static inline kg_real kg_min(kg_real a, kg_real b)
{
    return a < b ? a : b;
}

static inline kg_real kg_max(kg_real a, kg_real b)
{
    return a > b ? a : b;
}

static inline kg_real kg_clamp(kg_real x, kg_real lower, kg_real upper)
{
    return kg_min(kg_max(x, lower), upper);
}

static inline bool kg_is_finite(kg_real x)
{
    return kg_abs(x) <= KG_UNBOUNDED;
}

/* The angle, plus the whole turns that bring it closest to another. */
static inline kg_real kg_unwrap(kg_real angle, kg_real closest_to)
{
    const kg_real turns = (angle - closest_to) / KG_TWO_PI;
    return angle - KG_TWO_PI * KG_MATH(floor)(turns + KG_REAL(0.5));
}

/* kg_tracker.c: tuning, history and the inner loop */

/* Where in the history the sample lies that is `age` samples older than the newest. */
static inline int kg_history_slot(const kg_history *history, int age)
{
    const int slot = history->newest - age;
    return slot < 0 ? slot + KG_HISTORY : slot;
}

static inline kg_real kg_history_command(const kg_history *history, int age)
{
    return history->command[kg_history_slot(history, age)][0];
}

/* What the actuator was last sent. */
static inline kg_real kg_history_sent(const kg_history *history)
{
    return history->steering[history->newest] - history->sag_steering;
}

kg_tuning kg_tune(const kg_parameters *parameters);
void kg_history_fill(kg_history *history, kg_real command);
void kg_history_push(kg_history *history, kg_real command, kg_real steering, kg_real sag_steering);
kg_real kg_felt_steering(
    const kg_history *history, const kg_tuning *tuning, kg_real newest, int ahead);
kg_real kg_predict_heading(
    const kg_history *history, const kg_tuning *tuning, kg_real steering_gain, kg_real heading);
kg_real kg_track(const kg_history *history, const kg_tuning *tuning, kg_real steering_gain,
    kg_real heading_error, kg_real turn_rate);

/* kg_predictor.c */

void kg_fly(const kg_conditions *conditions, kg_real heading, kg_real speed_ratio,
    kg_real state[KG_STATES]);
void kg_predict(const kg_history *history, const kg_tuning *tuning, const kg_conditions *conditions,
    kg_real speed_ratio, kg_real state[KG_STATES]);

static inline kg_real kg_speed_correction(const kg_estimator *estimator)
{
    return KG_CORRECT_SPEED ? estimator->speed_ratio : 1;
}

/* kg_screen.c: refusing bad measurements */

/* Which parts of an input can be used. */
typedef struct {
    bool angles, line_length, heading, applied_steering;
    bool moved; /* the kite is elsewhere than was thought */
    kg_status status;
} kg_screening;

kg_screening kg_screen_input(kg_screen *screen, const kg_input *input, kg_real tracking_gain);

/* kg_estimator.c */

#define KG_DRIFT_FADE (1 - KG_SAMPLE_TIME / KG_DRIFT_TIME)

void kg_estimator_reset(kg_estimator *estimator);
void kg_estimator_restart(kg_estimator *estimator);
void kg_estimator_advance(
    kg_estimator *estimator, const kg_conditions *conditions, kg_real steering);
void kg_estimator_correct(kg_estimator *estimator, const kg_conditions *conditions,
    const kg_input *input, const kg_screening *usable);

/* kg_identifier.c, kg_steering_fit.c and kg_model_fit.c: identification in flight */

enum { KG_GAIN = KG_PARAMETERS - 2, KG_DELAY };

#define KG_BLOCK_TIME (KG_BLOCK_LENGTH * KG_SAMPLE_TIME)

kg_status kg_identify(kg_identifier *identifier, const kg_block *sample, bool is_good,
    int path_length, kg_parameters *estimates);
void kg_steering_fit_push(kg_steering_fit *fit, kg_real steering);
void kg_steering_fit_add(kg_steering_fit *fit, kg_real turn, kg_real pull);
void kg_steering_fit_clear(kg_steering_fit *fit);
kg_real kg_steering_fit_solve(
    const kg_steering_fit *fit, kg_real ridge, kg_real parameters[KG_PARAMETERS], kg_real *sag);
void kg_model_fit_offer(kg_model_fit *fit, const kg_fit_sample *sample);
void kg_model_fit_start(kg_model_fit *fit, const kg_real parameters[KG_PARAMETERS]);
bool kg_model_fit_run(kg_model_fit *fit);
kg_real kg_model_fit_error(const kg_model_fit *fit);

/* kg_parameters.c: putting parameters to use */

kg_status kg_adopt_parameters(
    kg_controller *controller, const kg_conditions *conditions, bool in_flight);
kg_status kg_adapt(kg_controller *controller, const kg_input *input, const kg_screening *usable);

/* kg_linear.c */

void kg_solve_linear(int size, kg_real system[], kg_real solution[]);

/* kg_planner.c: closing a new path */

void kg_planner_start(
    kg_planner *planner, const kg_conditions *conditions, kg_real rate_limit, const kg_path *guess);
kg_status kg_planner_run(kg_planner *planner, int points);

/* kg_path.c: the points of a path, and the nearest of them */

kg_real kg_path_wave(const kg_path *path, int index);
kg_real kg_path_turn_rate(const kg_path *path, int index);
void kg_path_seek(const kg_path *path, int index, kg_guidance *guidance);
int kg_path_follow(const kg_path *path, int index, const kg_real state[KG_STATES], int reach,
    kg_guidance *guidance);
int kg_path_locate(
    const kg_path *path, const kg_real state[KG_STATES], kg_real heading, kg_guidance *guidance);
int kg_path_matching_phase(const kg_path *path, const kg_path *old_path, int old_index);

/* kg_guidance.c: posing the guidance problem */

void kg_guidance_load(kg_guidance *guidance, const kg_guidance_request *request);
void kg_guidance_pose(kg_guidance *guidance, const kg_conditions *conditions,
    const kg_real start[KG_STATES], kg_real previous_command, kg_real rate_limit);
kg_status kg_guidance_optimise(kg_guidance *guidance);
void kg_guidance_forget(kg_guidance *guidance);

/* kg_qp.c: what both backends need to know of that problem */

/* By how much a row of stage k, moved by `change`, misses its target or its bounds. */
static inline kg_real kg_row_excess(const kg_rows *rows, int k, int row, kg_real change)
{
    const kg_real value = rows->at[k][row] + change;
    const kg_real origin = rows->origin[k][row];
    const kg_real lower = kg_row_lower[row] - origin, upper = kg_row_upper[row] - origin;
    return row < KG_COSTS ? value : value - kg_clamp(value, lower, upper);
}

static inline const kg_real *kg_stage_weights(int stage)
{
    return stage == KG_HORIZON - 1 ? kg_row_terminal_weight : kg_row_weight;
}

/* The command nearest to `wanted`, even a NaN, that may follow `last`. */
static inline kg_real kg_qp_nearest(const kg_qp *qp, kg_real last, kg_real wanted)
{
    wanted = kg_clamp(wanted, KG_HEADING_MIN, KG_HEADING_MAX);
    return kg_clamp(wanted, last - qp->max_change, last + qp->max_change);
}

void kg_qp_limit(const kg_qp *qp, kg_real plan[KG_HORIZON]);
void kg_qp_follow_path(const kg_qp *qp, kg_real plan[KG_HORIZON]);
bool kg_qp_evaluate(const kg_qp *qp, const kg_real plan[KG_HORIZON], kg_rows *rows);
kg_status kg_qp_softening(const kg_rows *rows);

/*
 * kg_solver.c: the backend. It replaces its last plan, and unless it fails, keeps the hard limits.
 */

kg_status kg_solver_init(kg_solver *solver);
void kg_solver_free(kg_solver *solver);
void kg_solver_forget(kg_solver *solver);
kg_status kg_solver_solve(kg_solver *solver, const kg_qp *qp, kg_real plan[KG_HORIZON]);

#endif
