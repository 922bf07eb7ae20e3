/* The cascade: measurements, position prediction, nearest path point, guidance, tracker. */
#include "paper_internal.h"

paper_status paper_init(paper_controller *controller)
{
    memset(controller, 0, sizeof *controller);
    const paper_status status = paper_guidance_init(&controller->guidance);
    return status != PAPER_OK ? status : paper_reset(controller, NULL, PAPER_ADAPT);
}

void paper_free(paper_controller *controller)
{
    paper_guidance_free(&controller->guidance);
}

paper_status paper_reset(paper_controller *controller, const paper_parameters *parameters, bool adapt)
{
    const paper_conditions conditions = {
        parameters != NULL ? *parameters : paper_default_parameters(), PAPER_NOMINAL_LINE_LENGTH};
    const paper_status status = paper_adopt_parameters(controller, &conditions, false);
    if (status & (PAPER_BAD_PARAMETERS | PAPER_PATH_FAILED)) {
        return status;
    }
    controller->adapt = adapt;
    controller->started = controller->engaged = false;
    memset(&controller->screen, 0, sizeof controller->screen);
    memset(&controller->history, 0, sizeof controller->history);
    paper_history_fill(&controller->history, PAPER_CENTRE_HEADING);
    paper_estimator_reset(&controller->estimator);
    paper_guidance_forget(&controller->guidance);
    return status;
}

/* Brings the estimate up to this sample. */
static paper_screening measure(paper_controller *controller, const paper_input *input)
{
    paper_history *history = &controller->history;
    paper_estimator *estimator = &controller->estimator;
    const paper_screening usable =
        paper_screen_input(&controller->screen, input, controller->tuning.tracking_gain);
    if (usable.applied_steering) {
        history->steering[history->newest] = input->applied_steering + history->sag_steering;
    }
    if (controller->started) {
        const paper_real steering =
            paper_felt_steering(history, &controller->tuning, history->steering[history->newest], 0);
        paper_estimator_advance(estimator, &controller->conditions, steering);
    }
    if (usable.line_length) {
        controller->conditions.line_length = input->line_length;
    }
    paper_estimator_correct(estimator, &controller->conditions, input, &usable);

    /* The kite is steered the short way round to its command. But once it has set off one way, it
     * keeps to that: half a turn away, noise would else reverse the steering again and again. */
    const paper_real expected = paper_history_command(history, controller->tuning.delay_samples);
    if (paper_abs(estimator->heading - expected) > PAPER_OTHER_WAY_ROUND) {
        estimator->heading = paper_unwrap(estimator->heading, expected);
    }
    return usable;
}

/* The outer loop. */
static paper_status guide(paper_controller *controller, const paper_real ahead[PAPER_STATES], paper_real *command)
{
    const paper_path *path = &controller->path;
    paper_guidance *guidance = &controller->guidance;
    const paper_real previous_command = paper_history_command(&controller->history, 0);
    const bool on_track = controller->located &&
        paper_abs(previous_command - guidance->qp.stage[0].heading) <= PAPER_PATH_LOST_TURN;
    controller->path_index = on_track
        ? paper_path_follow(path, controller->path_index, ahead, PAPER_PATH_MAX_ADVANCE, guidance)
        : paper_path_locate(path, ahead, previous_command, guidance);
    controller->located = true;

    const paper_conditions conditions = {
        path->conditions.parameters, controller->conditions.line_length};
    paper_guidance_pose(guidance, &conditions, ahead, previous_command, controller->tuning.rate_limit);
    const paper_status status = paper_guidance_optimise(guidance);
    *command = guidance->plan[0];
    return status;
}

/*
 * The guidance takes over from a command that the kite is following. The first command of all can
 * be set to the heading; any later one has to get there within the rate limit.
 */
static void try_to_engage(paper_controller *controller, paper_real predicted_heading)
{
    const paper_real last = paper_history_command(&controller->history, 0);
    const paper_real wanted = paper_clamp(predicted_heading, PAPER_HEADING_MIN, PAPER_HEADING_MAX);
    if (!controller->started || paper_abs(wanted - last) <= PAPER_ENGAGE_WITHIN) {
        paper_history_fill(&controller->history, controller->started ? last : wanted);
        controller->engaged = true;
    }
}

/*
 * Without the guidance: a blind kite is turned straight up, where it stops by itself. One that has
 * been found again meets the command half way. Until then the steering is neutral. Returns the
 * heading error to track.
 */
static paper_real command_unguided(
    const paper_controller *controller, paper_status status, paper_real predicted_heading, paper_real *command)
{
    const paper_tuning *tuning = &controller->tuning;
    const paper_real gain = controller->conditions.parameters.gain;
    const paper_real last = paper_history_command(&controller->history, 0);
    paper_real wanted = last, error = 0;
    if (!(status & PAPER_HEADING_UNKNOWN)) {
        wanted = status & PAPER_MEASUREMENT_LOST ? paper_unwrap(0, last) : predicted_heading;
        wanted = paper_clamp(wanted, PAPER_HEADING_MIN, PAPER_HEADING_MAX);
        const paper_real reach = tuning->rate_limit * PAPER_SAMPLE_TIME;
        const paper_real at_rate_limit = tuning->rate_limit / (tuning->tracking_gain * gain);
        wanted = paper_clamp(wanted, last - reach, last + reach);
        error = paper_clamp(wanted - predicted_heading, -at_rate_limit, at_rate_limit);
    }
    *command = wanted;
    return error;
}

/* The state one delay ahead; or the present one, where the model has no answer. */
static void look_ahead(const paper_controller *controller, const paper_input *input, bool as_measured,
    paper_real ahead[PAPER_STATES])
{
    const paper_estimator *estimator = &controller->estimator;
    memcpy(ahead, estimator->state, sizeof estimator->state);
    if (as_measured) {
        ahead[0] = paper_min(input->theta, PAPER_FILTER_ZENITH);
        ahead[1] = input->phi;
    }
    paper_predict(&controller->history, &controller->tuning, &controller->conditions,
        paper_speed_correction(estimator), ahead);
    if (!(paper_abs(ahead[0]) <= PAPER_FILTER_ZENITH && paper_abs(ahead[1]) <= PAPER_PI)) {
        memcpy(ahead, estimator->state, sizeof estimator->state);
    }
}

void paper_step(paper_controller *controller, const paper_input *input, paper_output *output)
{
    const paper_estimator *estimator = &controller->estimator;
    const paper_tuning *tuning = &controller->tuning;
    const paper_screening usable = measure(controller, input);
    paper_status status = usable.status | paper_adapt(controller, input, &usable);

    const paper_real gain = controller->conditions.parameters.gain;
    const paper_real heading =
        usable.heading ? paper_unwrap(input->heading, estimator->heading) : estimator->heading;
    const paper_real predicted_heading =
        paper_predict_heading(&controller->history, tuning, gain, heading);
    if (!estimator->converged || usable.moved) {
        controller->engaged = controller->located = false;
    }
    if (estimator->converged && !controller->engaged) {
        try_to_engage(controller, predicted_heading);
    } else if (!estimator->converged &&
        !(estimator->has_ever_converged && (status & PAPER_MEASUREMENT_LOST))) {
        status |= PAPER_HEADING_UNKNOWN;
    }

    paper_real ahead[PAPER_STATES];
    look_ahead(controller, input, usable.angles && usable.heading, ahead);
    paper_real command, error, turn_rate = 0;
    if (controller->engaged) {
        status |= guide(controller, ahead, &command);
        error = command - predicted_heading;
        if (PAPER_FEED_FORWARD) {
            turn_rate = paper_path_turn_rate(&controller->path, controller->path_index);
        }
    } else {
        error = command_unguided(controller, status, predicted_heading, &command);
    }
    const bool cancels_sag = PAPER_CANCEL_SAG && !(status & PAPER_HEADING_UNKNOWN);
    const paper_real sag = cancels_sag ? controller->sag * paper_sin(predicted_heading) : 0;
    const paper_real steering = paper_track(&controller->history, tuning, gain, error, turn_rate - sag);
    paper_history_push(&controller->history, command, steering, sag / gain);

    output->steering = steering;
    output->heading_command = command;
    output->rate_limit = tuning->rate_limit;
    output->heading = heading;
    output->speed_ratio = estimator->speed_ratio;
    output->predicted_theta = ahead[0];
    output->predicted_phi = ahead[1];
    output->path_index = controller->path_index;
    output->iterations = controller->engaged ? controller->guidance.solver.iterations : 0;
    output->status = status | (controller->path.fits ? PAPER_OK : PAPER_PATH_DOES_NOT_FIT);
    output->path_changed = controller->path_changed;
    output->ok = (status & PAPER_FAULTS) == 0;
    controller->path_changed = false;
    controller->started = true;
}
