/* The calls of paper.h, for a controller whose guidance plans the heading. */
#include "paper_cascade.h"

#include "paper_command.h"
#include "paper_monitor_inputs.h"
#include "paper_predictor.h"
#include "paper_report.h"
#include "paper_tracker.h"
#include "paper_trig.h"

/* The heading that this step uses, and its prediction one delay ahead. */
typedef struct {
    paper_real now, ahead; /* rad */
} headings;

/* The new path takes over, at the phase that the kite has reached on the old one. */
static void take_new_path(paper_controller *controller, paper_work *work)
{
    paper_guidance_change_path(&controller->guidance, &controller->adaptation.path,
        paper_mode_is_guided(controller->mode), work);
    controller->path_changed = true;
}

static paper_flags estimate(paper_controller *controller, const paper_readings *readings)
{
    paper_history *history = &controller->history;
    paper_estimator *estimator = &controller->estimator;
    paper_conditions *conditions = &controller->adaptation.conditions;
    const paper_tuning *tuning = &controller->adaptation.tuning;
    paper_flags status = PAPER_OK;
    if (readings->has_applied_steering) {
        paper_history_overrule(history, readings->applied_steering);
    }
    if (controller->mode != PAPER_MODE_STARTING) {
        const paper_real felt = paper_history_felt(history, tuning, paper_history_sent_and_sag(history), 0);
        status = paper_estimator_advance(estimator, conditions, felt);
    }
    if (readings->has_line_length) {
        conditions->line_length = readings->line_length;
    }
    paper_estimator_correct(estimator, conditions, readings);

    /*
     * The kite is steered the short way round to its command. But once it has begun to turn one
     * way, it keeps that direction: with an error near half a turn, noise would otherwise reverse
     * the steering again and again.
     */
    const paper_real expected = paper_history_command(history, tuning->delay_samples);
    if (paper_abs(estimator->heading - expected) > PAPER_OTHER_WAY_ROUND) {
        estimator->heading = paper_unwrap(estimator->heading, expected);
    }
    return status;
}

static paper_flags adapt(paper_controller *controller, const paper_readings *readings, paper_work *work)
{
    paper_parameters posted = controller->adaptation.estimates;
    /* Posted parameters wait for a running fit, whose result would overwrite them. */
    if (!controller->adaptation.identifier.fitting &&
        paper_mailbox_take(&controller->mailbox, &posted)) {
        paper_adaptation_aim_for(&controller->adaptation, &posted);
    }
    bool has_new_path = false;
    const paper_flags status = paper_adaptation_step(&controller->adaptation, readings,
        controller->estimator.state, paper_history_sent(&controller->history), &has_new_path, work);
    if (has_new_path) {
        take_new_path(controller, work);
    }
    return status;
}

static paper_flags watch(paper_controller *controller, const paper_readings *readings)
{
    paper_estimator *estimator = &controller->estimator;
    paper_adaptation *adaptation = &controller->adaptation;
    if (!paper_estimator_has_heading(estimator)) {
        paper_monitor_pause(&controller->monitor);
        return PAPER_OK;
    }
    const paper_flight flight =
        paper_monitor_inputs(estimator, adaptation, &controller->history, readings);
    if (paper_monitor_watch(&controller->monitor, &flight) & PAPER_STEERING_REVERSED) {
        paper_parameters reversed = adaptation->estimates;
        reversed.gain = -reversed.gain;
        paper_adaptation_aim_for(adaptation, &reversed);
        estimator->drift = 0;
    }
    if (paper_monitor_must_climb(&controller->monitor)) {
        /* Unwrap the heading so that the limits allow the safer way up. */
        const paper_real up = paper_safer_way_up(estimator, adaptation, &controller->history);
        estimator->heading -= PAPER_CENTRE_HEADING == 0 ? up : 0;
    }
    return controller->monitor.alarms;
}

static headings predict_heading(const paper_controller *controller, const paper_readings *readings)
{
    const paper_adaptation *adaptation = &controller->adaptation;
    const paper_real estimated = controller->estimator.heading;
    headings heading;
    heading.now = readings->has_heading ? paper_unwrap(readings->heading, estimated) : estimated;
    heading.ahead = paper_predict_heading(&controller->history, &adaptation->tuning,
        adaptation->conditions.parameters.gain, heading.now);
    return heading;
}

static paper_flags change_mode(
    paper_controller *controller, const paper_readings *readings, paper_real heading_ahead)
{
    const paper_real last = paper_history_command(&controller->history, 0);
    const paper_situation now = {
        .has_heading = paper_estimator_has_heading(&controller->estimator),
        .is_lost = (readings->status & PAPER_MEASUREMENT_LOST) != 0,
        .has_moved = readings->has_moved,
        .must_climb = paper_monitor_must_climb(&controller->monitor),
        .command_error = paper_command_limited(heading_ahead) - last,
    };
    const bool is_first = controller->mode == PAPER_MODE_STARTING;
    controller->mode = paper_mode_after(controller->mode, &now);
    if (controller->mode == PAPER_MODE_ENGAGING) {
        /* The very first command may start at the heading. Later ones must keep the rate limit. */
        paper_history_fill(&controller->history, is_first ? paper_command_limited(heading_ahead) : last);
    }
    return paper_mode_status(controller->mode);
}

static paper_flags predict_position(const paper_controller *controller, const paper_readings *readings,
    paper_real ahead[PAPER_STATES], paper_work *work)
{
    return paper_look_ahead(&controller->history, &controller->adaptation.tuning,
        &controller->adaptation.conditions, &controller->estimator, readings, ahead, work);
}

/* The outer loop. */
static paper_flags guide(paper_controller *controller, const paper_real ahead[PAPER_STATES],
    paper_real heading_ahead, paper_command *command, paper_work *work)
{
    const paper_adaptation *adaptation = &controller->adaptation;
    const paper_path *path = &adaptation->path;
    paper_guidance *guidance = &controller->guidance;
    const paper_real last = paper_history_command(&controller->history, 0);
    if (!paper_mode_is_guided(controller->mode)) {
        const paper_real lean = controller->mode == PAPER_MODE_RECOVERING
            ? paper_climb_heading(ahead[1] - paper_path_centre(path)[1])
            : 0;
        *command = paper_command_unguided(controller->mode, &adaptation->tuning,
            adaptation->conditions.parameters.gain, last, heading_ahead, lean);
        return PAPER_OK;
    }
    paper_guidance_find_nearest(
        guidance, path, ahead, last, controller->mode == PAPER_MODE_ENGAGING, work);
    paper_conditions conditions = adaptation->conditions;
    conditions.parameters = path->conditions.parameters;
    paper_guidance_pose(guidance, &conditions, ahead, last, adaptation->tuning.rate_limit);
    const paper_flags status = paper_guidance_optimise(guidance, work);
    command->heading = guidance->plan[0];
    command->error = command->heading - heading_ahead;
    command->turn_rate = PAPER_FEED_FORWARD ? paper_path_turn_rate(path, guidance->index) : 0;
    return status;
}

/* The inner loop. */
static paper_real track(paper_controller *controller, const paper_command *command, paper_real heading_ahead)
{
    const paper_adaptation *adaptation = &controller->adaptation;
    const paper_real gain = adaptation->conditions.parameters.gain;
    const bool cancels_sag = PAPER_CANCEL_SAG && !paper_mode_is_neutral(controller->mode);
    const paper_real sag = cancels_sag ? adaptation->sag * paper_sin(heading_ahead) : 0;
    const paper_real steering = paper_track(
        &controller->history, &adaptation->tuning, gain, command->error, command->turn_rate - sag);
    paper_history_push(&controller->history, command->heading, steering, sag / gain);
    return steering;
}

static void report(paper_controller *controller, paper_flags status, paper_real heading,
    const paper_real ahead[PAPER_STATES], paper_output *output)
{
    const bool is_guided = paper_mode_is_guided(controller->mode);
    output->heading_command = paper_history_command(&controller->history, 0);
    output->rate_limit = controller->adaptation.tuning.rate_limit;
    output->heading = heading;
    output->speed_ratio = controller->estimator.speed_ratio;
    output->predicted_theta = ahead[0];
    output->predicted_phi = ahead[1];
    output->path_index = controller->guidance.index;
    output->iterations = is_guided ? controller->guidance.solver.iterations : 0;
    paper_report_status(
        status | (controller->adaptation.path.fits ? PAPER_OK : PAPER_PATH_DOES_NOT_FIT), output);
    output->path_changed = controller->path_changed;
    output->mode = paper_mode_shown(controller->mode);
    controller->path_changed = false;
}

static bool is_ready(const paper_controller *controller)
{
    return controller->mark == PAPER_READY;
}

void paper_step(paper_controller *controller, const paper_input *input, paper_output *output)
{
    if (!is_ready(controller)) {
        *output = (paper_output){.status = paper_mode_status(PAPER_MODE_UNREADY)};
        return;
    }
    paper_work work = paper_work_begin(controller->budget);
    const paper_readings readings = paper_screen_input(&controller->screen, input,
        &controller->estimator.expected, controller->adaptation.tuning.most_steering);
    paper_flags status = readings.status;
    status |= estimate(controller, &readings);
    status |= adapt(controller, &readings, &work);
    status |= watch(controller, &readings);

    const headings heading = predict_heading(controller, &readings);
    status |= change_mode(controller, &readings, heading.ahead);
    paper_real ahead[PAPER_STATES];
    status |= predict_position(controller, &readings, ahead, &work);

    paper_command command;
    status |= guide(controller, ahead, heading.ahead, &command, &work);
    output->steering = track(controller, &command, heading.ahead);
    report(controller, status | paper_work_status(&work), heading.now, ahead, output);
}

PAPER_RARE paper_status paper_init(paper_controller *controller)
{
    memset(controller, 0, sizeof *controller);
    const paper_status status = paper_guidance_init(&controller->guidance);
    if (status != PAPER_OK) {
        return status;
    }
    controller->mark = PAPER_INITIALISED;
    controller->budget = PAPER_BUDGET;
    return paper_reset(controller, NULL, PAPER_ADAPT);
}

void paper_free(paper_controller *controller)
{
    if (paper_mark_is_initialised(controller->mark)) {
        paper_guidance_free(&controller->guidance);
    }
    controller->mark = 0;
}

PAPER_RARE void paper_cascade_clear(paper_controller *controller, bool adapt)
{
    controller->mode = PAPER_MODE_STARTING;
    controller->adaptation.identifies = adapt;
    controller->mailbox.is_full = false;
    memset(&controller->screen, 0, sizeof controller->screen);
    paper_monitor_pause(&controller->monitor);
    paper_history_reset(&controller->history, PAPER_CENTRE_HEADING);
    paper_estimator_reset(&controller->estimator);
    paper_guidance_forget(&controller->guidance);
}

PAPER_RARE paper_status paper_reset(paper_controller *controller, const paper_parameters *parameters, bool adapt)
{
    if (!paper_mark_is_initialised(controller->mark)) {
        return PAPER_NOT_READY;
    }
    const paper_conditions conditions =
        paper_nominal_conditions(parameters != NULL ? *parameters : paper_default_parameters());
    const paper_status status = paper_adaptation_adopt(&controller->adaptation, &conditions, false);
    if (status & (PAPER_BAD_PARAMETERS | PAPER_PATH_FAILED)) {
        return status;
    }
    controller->mark = PAPER_READY;
    paper_cascade_clear(controller, adapt);
    take_new_path(controller, NULL);
    return status;
}

PAPER_RARE paper_status paper_set_parameters(paper_controller *controller, const paper_parameters *parameters)
{
    if (!is_ready(controller)) {
        return PAPER_NOT_READY;
    }
    paper_adaptation *adaptation = &controller->adaptation;
    const paper_conditions conditions = paper_adaptation_lasting(adaptation, parameters);
    const paper_status status = paper_adaptation_adopt(adaptation, &conditions, false);
    if (!(status & (PAPER_BAD_PARAMETERS | PAPER_PATH_FAILED))) {
        take_new_path(controller, NULL);
    }
    return status;
}

paper_status paper_post_parameters(paper_controller *controller, const paper_parameters *parameters)
{
    return is_ready(controller) ? paper_mailbox_post(&controller->mailbox, parameters) : PAPER_NOT_READY;
}

paper_status paper_set_mode(paper_controller *controller, int mode)
{
    return !is_ready(controller) ? PAPER_NOT_READY : mode == PAPER_FIGURE ? PAPER_OK : PAPER_BAD_PARAMETERS;
}

paper_parameters paper_get_parameters(const paper_controller *controller)
{
    return controller->adaptation.estimates;
}

int paper_get_path(const paper_controller *controller, paper_path_point points[], int capacity)
{
    return !is_ready(controller) ? 0
                                 : paper_path_points(&controller->adaptation.path, points, capacity);
}

PAPER_RARE bool paper_get_plan(const paper_controller *controller, paper_plan *plan)
{
    const bool has_plan = is_ready(controller) && paper_mode_is_guided(controller->mode);
    if (has_plan) {
        paper_guidance_show(&controller->guidance, &controller->adaptation.conditions, plan);
    }
    return has_plan;
}

void paper_forecast(
    const paper_controller *controller, paper_real duration, paper_real steering, paper_real state[PAPER_STATES])
{
    if (!is_ready(controller)) {
        memcpy(state, paper_initial_state, sizeof paper_initial_state);
        return;
    }
    paper_look_further(&controller->history, &controller->adaptation.tuning,
        &controller->adaptation.conditions, &controller->estimator, duration, steering, state);
}
