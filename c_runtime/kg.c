/* The cascade: measurements, position prediction, nearest path point, guidance, tracker. */
#include "kg_internal.h"

kg_status kg_init(kg_controller *controller)
{
    memset(controller, 0, sizeof *controller);
    const kg_status status = kg_guidance_init(&controller->guidance);
    return status != KG_OK ? status : kg_reset(controller, NULL, KG_ADAPT);
}

void kg_free(kg_controller *controller)
{
    kg_guidance_free(&controller->guidance);
}

kg_status kg_reset(kg_controller *controller, const kg_parameters *parameters, bool adapt)
{
    const kg_conditions conditions = {
        parameters != NULL ? *parameters : kg_default_parameters(), KG_NOMINAL_LINE_LENGTH};
    const kg_status status = kg_adopt_parameters(controller, &conditions, false);
    if (status & (KG_BAD_PARAMETERS | KG_PATH_FAILED)) {
        return status;
    }
    controller->adapt = adapt;
    controller->started = controller->engaged = false;
    memset(&controller->screen, 0, sizeof controller->screen);
    memset(&controller->history, 0, sizeof controller->history);
    kg_history_fill(&controller->history, KG_CENTRE_HEADING);
    kg_estimator_reset(&controller->estimator);
    kg_guidance_forget(&controller->guidance);
    return status;
}

/* Brings the estimate up to this sample. */
static kg_screening measure(kg_controller *controller, const kg_input *input)
{
    kg_history *history = &controller->history;
    kg_estimator *estimator = &controller->estimator;
    const kg_screening usable =
        kg_screen_input(&controller->screen, input, controller->tuning.tracking_gain);
    if (usable.applied_steering) {
        history->steering[history->newest] = input->applied_steering + history->sag_steering;
    }
    if (controller->started) {
        const kg_real steering =
            kg_felt_steering(history, &controller->tuning, history->steering[history->newest], 0);
        kg_estimator_advance(estimator, &controller->conditions, steering);
    }
    if (usable.line_length) {
        controller->conditions.line_length = input->line_length;
    }
    kg_estimator_correct(estimator, &controller->conditions, input, &usable);

    /* The kite is steered the short way round to its command. But once it has set off one way, it
     * keeps to that: half a turn away, noise would else reverse the steering again and again. */
    const kg_real expected = kg_history_command(history, controller->tuning.delay_samples);
    if (kg_abs(estimator->heading - expected) > KG_OTHER_WAY_ROUND) {
        estimator->heading = kg_unwrap(estimator->heading, expected);
    }
    return usable;
}

/* The outer loop. */
static kg_status guide(kg_controller *controller, const kg_real ahead[KG_STATES], kg_real *command)
{
    const kg_path *path = &controller->path;
    kg_guidance *guidance = &controller->guidance;
    const kg_real previous_command = kg_history_command(&controller->history, 0);
    const bool on_track = controller->located &&
        kg_abs(previous_command - guidance->qp.stage[0].heading) <= KG_PATH_LOST_TURN;
    controller->path_index = on_track
        ? kg_path_follow(path, controller->path_index, ahead, KG_PATH_MAX_ADVANCE, guidance)
        : kg_path_locate(path, ahead, previous_command, guidance);
    controller->located = true;

    const kg_conditions conditions = {
        path->conditions.parameters, controller->conditions.line_length};
    kg_guidance_pose(guidance, &conditions, ahead, previous_command, controller->tuning.rate_limit);
    const kg_status status = kg_guidance_optimise(guidance);
    *command = guidance->plan[0];
    return status;
}

/*
 * The guidance takes over from a command that the kite is following. The first command of all can
 * be set to the heading; any later one has to get there within the rate limit.
 */
static void try_to_engage(kg_controller *controller, kg_real predicted_heading)
{
    const kg_real last = kg_history_command(&controller->history, 0);
    const kg_real wanted = kg_clamp(predicted_heading, KG_HEADING_MIN, KG_HEADING_MAX);
    if (!controller->started || kg_abs(wanted - last) <= KG_ENGAGE_WITHIN) {
        kg_history_fill(&controller->history, controller->started ? last : wanted);
        controller->engaged = true;
    }
}

/*
 * Without the guidance: a blind kite is turned straight up, where it stops by itself. One that has
 * been found again meets the command half way. Until then the steering is neutral. Returns the
 * heading error to track.
 */
static kg_real command_unguided(
    const kg_controller *controller, kg_status status, kg_real predicted_heading, kg_real *command)
{
    const kg_tuning *tuning = &controller->tuning;
    const kg_real gain = controller->conditions.parameters.gain;
    const kg_real last = kg_history_command(&controller->history, 0);
    kg_real wanted = last, error = 0;
    if (!(status & KG_HEADING_UNKNOWN)) {
        wanted = status & KG_MEASUREMENT_LOST ? kg_unwrap(0, last) : predicted_heading;
        wanted = kg_clamp(wanted, KG_HEADING_MIN, KG_HEADING_MAX);
        const kg_real reach = tuning->rate_limit * KG_SAMPLE_TIME;
        const kg_real at_rate_limit = tuning->rate_limit / (tuning->tracking_gain * gain);
        wanted = kg_clamp(wanted, last - reach, last + reach);
        error = kg_clamp(wanted - predicted_heading, -at_rate_limit, at_rate_limit);
    }
    *command = wanted;
    return error;
}

/* The state one delay ahead; or the present one, where the model has no answer. */
static void look_ahead(const kg_controller *controller, const kg_input *input, bool as_measured,
    kg_real ahead[KG_STATES])
{
    const kg_estimator *estimator = &controller->estimator;
    memcpy(ahead, estimator->state, sizeof estimator->state);
    if (as_measured) {
        ahead[0] = kg_min(input->theta, KG_FILTER_ZENITH);
        ahead[1] = input->phi;
    }
    kg_predict(&controller->history, &controller->tuning, &controller->conditions,
        kg_speed_correction(estimator), ahead);
    if (!(kg_abs(ahead[0]) <= KG_FILTER_ZENITH && kg_abs(ahead[1]) <= KG_PI)) {
        memcpy(ahead, estimator->state, sizeof estimator->state);
    }
}

void kg_step(kg_controller *controller, const kg_input *input, kg_output *output)
{
    const kg_estimator *estimator = &controller->estimator;
    const kg_tuning *tuning = &controller->tuning;
    const kg_screening usable = measure(controller, input);
    kg_status status = usable.status | kg_adapt(controller, input, &usable);

    const kg_real gain = controller->conditions.parameters.gain;
    const kg_real heading =
        usable.heading ? kg_unwrap(input->heading, estimator->heading) : estimator->heading;
    const kg_real predicted_heading =
        kg_predict_heading(&controller->history, tuning, gain, heading);
    if (!estimator->converged || usable.moved) {
        controller->engaged = controller->located = false;
    }
    if (estimator->converged && !controller->engaged) {
        try_to_engage(controller, predicted_heading);
    } else if (!estimator->converged &&
        !(estimator->has_ever_converged && (status & KG_MEASUREMENT_LOST))) {
        status |= KG_HEADING_UNKNOWN;
    }

    kg_real ahead[KG_STATES];
    look_ahead(controller, input, usable.angles && usable.heading, ahead);
    kg_real command, error, turn_rate = 0;
    if (controller->engaged) {
        status |= guide(controller, ahead, &command);
        error = command - predicted_heading;
        if (KG_FEED_FORWARD) {
            turn_rate = kg_path_turn_rate(&controller->path, controller->path_index);
        }
    } else {
        error = command_unguided(controller, status, predicted_heading, &command);
    }
    const bool cancels_sag = KG_CANCEL_SAG && !(status & KG_HEADING_UNKNOWN);
    const kg_real sag = cancels_sag ? controller->sag * kg_sin(predicted_heading) : 0;
    const kg_real steering = kg_track(&controller->history, tuning, gain, error, turn_rate - sag);
    kg_history_push(&controller->history, command, steering, sag / gain);

    output->steering = steering;
    output->heading_command = command;
    output->rate_limit = tuning->rate_limit;
    output->heading = heading;
    output->speed_ratio = estimator->speed_ratio;
    output->predicted_theta = ahead[0];
    output->predicted_phi = ahead[1];
    output->path_index = controller->path_index;
    output->iterations = controller->engaged ? controller->guidance.solver.iterations : 0;
    output->status = status | (controller->path.fits ? KG_OK : KG_PATH_DOES_NOT_FIT);
    output->path_changed = controller->path_changed;
    output->ok = (status & KG_FAULTS) == 0;
    controller->path_changed = false;
    controller->started = true;
}
