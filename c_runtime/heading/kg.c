/* The calls of kg.h, for a controller whose guidance plans the heading. */
#include "kg_cascade.h"

#include "kg_command.h"
#include "kg_monitor_inputs.h"
#include "kg_predictor.h"
#include "kg_report.h"
#include "kg_tracker.h"
#include "kg_trig.h"

/* The heading that this step uses, and its prediction one delay ahead. */
typedef struct {
    kg_real now, ahead; /* rad */
} headings;

/* The new path takes over, at the phase that the kite has reached on the old one. */
static void take_new_path(kg_controller *controller, kg_work *work)
{
    kg_guidance_change_path(&controller->guidance, &controller->adaptation.path,
        kg_mode_is_guided(controller->mode), work);
    controller->path_changed = true;
}

static kg_flags estimate(kg_controller *controller, const kg_readings *readings)
{
    kg_history *history = &controller->history;
    kg_estimator *estimator = &controller->estimator;
    kg_conditions *conditions = &controller->adaptation.conditions;
    const kg_tuning *tuning = &controller->adaptation.tuning;
    kg_flags status = KG_OK;
    if (readings->has_applied_steering) {
        kg_history_overrule(history, readings->applied_steering);
    }
    if (controller->mode != KG_MODE_STARTING) {
        const kg_real felt = kg_history_felt(history, tuning, kg_history_sent_and_sag(history), 0);
        status = kg_estimator_advance(estimator, conditions, felt);
    }
    if (readings->has_line_length) {
        conditions->line_length = readings->line_length;
    }
    kg_estimator_correct(estimator, conditions, readings);

    /*
     * The kite is steered the short way round to its command. But once it has begun to turn one
     * way, it keeps that direction: with an error near half a turn, noise would otherwise reverse
     * the steering again and again.
     */
    const kg_real expected = kg_history_command(history, tuning->delay_samples);
    if (kg_abs(estimator->heading - expected) > KG_OTHER_WAY_ROUND) {
        estimator->heading = kg_unwrap(estimator->heading, expected);
    }
    return status;
}

static kg_flags adapt(kg_controller *controller, const kg_readings *readings, kg_work *work)
{
    kg_parameters posted = controller->adaptation.estimates;
    /* Posted parameters wait for a running fit, whose result would overwrite them. */
    if (!controller->adaptation.identifier.fitting &&
        kg_mailbox_take(&controller->mailbox, &posted)) {
        kg_adaptation_aim_for(&controller->adaptation, &posted);
    }
    bool has_new_path = false;
    const kg_flags status = kg_adaptation_step(&controller->adaptation, readings,
        controller->estimator.state, kg_history_sent(&controller->history), &has_new_path, work);
    if (has_new_path) {
        take_new_path(controller, work);
    }
    return status;
}

static kg_flags watch(kg_controller *controller, const kg_readings *readings)
{
    kg_estimator *estimator = &controller->estimator;
    kg_adaptation *adaptation = &controller->adaptation;
    if (!kg_estimator_has_heading(estimator)) {
        kg_monitor_pause(&controller->monitor);
        return KG_OK;
    }
    const kg_flight flight =
        kg_monitor_inputs(estimator, adaptation, &controller->history, readings);
    if (kg_monitor_watch(&controller->monitor, &flight) & KG_STEERING_REVERSED) {
        kg_parameters reversed = adaptation->estimates;
        reversed.gain = -reversed.gain;
        kg_adaptation_aim_for(adaptation, &reversed);
        estimator->drift = 0;
    }
    if (kg_monitor_must_climb(&controller->monitor)) {
        /* Unwrap the heading so that the limits allow the safer way up. */
        const kg_real up = kg_safer_way_up(estimator, adaptation, &controller->history);
        estimator->heading -= KG_CENTRE_HEADING == 0 ? up : 0;
    }
    return controller->monitor.alarms;
}

static headings predict_heading(const kg_controller *controller, const kg_readings *readings)
{
    const kg_adaptation *adaptation = &controller->adaptation;
    const kg_real estimated = controller->estimator.heading;
    headings heading;
    heading.now = readings->has_heading ? kg_unwrap(readings->heading, estimated) : estimated;
    heading.ahead = kg_predict_heading(&controller->history, &adaptation->tuning,
        adaptation->conditions.parameters.gain, heading.now);
    return heading;
}

static kg_flags change_mode(
    kg_controller *controller, const kg_readings *readings, kg_real heading_ahead)
{
    const kg_real last = kg_history_command(&controller->history, 0);
    const kg_situation now = {
        .has_heading = kg_estimator_has_heading(&controller->estimator),
        .is_lost = (readings->status & KG_MEASUREMENT_LOST) != 0,
        .has_moved = readings->has_moved,
        .must_climb = kg_monitor_must_climb(&controller->monitor),
        .command_error = kg_command_limited(heading_ahead) - last,
    };
    const bool is_first = controller->mode == KG_MODE_STARTING;
    controller->mode = kg_mode_after(controller->mode, &now);
    if (controller->mode == KG_MODE_ENGAGING) {
        /* The very first command may start at the heading. Later ones must keep the rate limit. */
        kg_history_fill(&controller->history, is_first ? kg_command_limited(heading_ahead) : last);
    }
    return kg_mode_status(controller->mode);
}

static kg_flags predict_position(const kg_controller *controller, const kg_readings *readings,
    kg_real ahead[KG_STATES], kg_work *work)
{
    return kg_look_ahead(&controller->history, &controller->adaptation.tuning,
        &controller->adaptation.conditions, &controller->estimator, readings, ahead, work);
}

/* The outer loop. */
static kg_flags guide(kg_controller *controller, const kg_real ahead[KG_STATES],
    kg_real heading_ahead, kg_command *command, kg_work *work)
{
    const kg_adaptation *adaptation = &controller->adaptation;
    const kg_path *path = &adaptation->path;
    kg_guidance *guidance = &controller->guidance;
    const kg_real last = kg_history_command(&controller->history, 0);
    if (!kg_mode_is_guided(controller->mode)) {
        const kg_real lean = controller->mode == KG_MODE_RECOVERING
            ? kg_climb_heading(ahead[1] - kg_path_centre(path)[1])
            : 0;
        *command = kg_command_unguided(controller->mode, &adaptation->tuning,
            adaptation->conditions.parameters.gain, last, heading_ahead, lean);
        return KG_OK;
    }
    kg_guidance_find_nearest(
        guidance, path, ahead, last, controller->mode == KG_MODE_ENGAGING, work);
    kg_conditions conditions = adaptation->conditions;
    conditions.parameters = path->conditions.parameters;
#if KG_HAS_SETTINGS
    kg_copy_settings(&conditions.parameters, &adaptation->conditions.parameters);
#endif
    kg_guidance_pose(guidance, &conditions, ahead, last, adaptation->tuning.rate_limit);
    const kg_flags status = kg_guidance_optimise(guidance, work);
    command->heading = guidance->plan[0];
    command->error = command->heading - heading_ahead;
    command->turn_rate = KG_FEED_FORWARD ? kg_path_turn_rate(path, guidance->index) : 0;
    return status;
}

/* The inner loop. */
static kg_real track(kg_controller *controller, const kg_command *command, kg_real heading_ahead)
{
    const kg_adaptation *adaptation = &controller->adaptation;
    const kg_real gain = adaptation->conditions.parameters.gain;
    const bool cancels_sag = KG_CANCEL_SAG && !kg_mode_is_neutral(controller->mode);
    const kg_real sag = cancels_sag ? adaptation->sag * kg_sin(heading_ahead) : 0;
    const kg_real steering = kg_track(
        &controller->history, &adaptation->tuning, gain, command->error, command->turn_rate - sag);
    kg_history_push(&controller->history, command->heading, steering, sag / gain);
    return steering;
}

static void report(kg_controller *controller, kg_flags status, kg_real heading,
    const kg_real ahead[KG_STATES], kg_output *output)
{
    const bool is_guided = kg_mode_is_guided(controller->mode);
    output->heading_command = kg_history_command(&controller->history, 0);
    output->rate_limit = controller->adaptation.tuning.rate_limit;
    output->heading = heading;
    output->speed_ratio = controller->estimator.speed_ratio;
    output->predicted_theta = ahead[0];
    output->predicted_phi = ahead[1];
    output->path_index = controller->guidance.index;
    output->iterations = is_guided ? controller->guidance.solver.iterations : 0;
    kg_report_status(
        status | (controller->adaptation.path.fits ? KG_OK : KG_PATH_DOES_NOT_FIT), output);
    output->path_changed = controller->path_changed;
    output->mode = kg_mode_shown(controller->mode);
    controller->path_changed = false;
}

static bool is_ready(const kg_controller *controller)
{
    return controller->mark == KG_READY;
}

void kg_step(kg_controller *controller, const kg_input *input, kg_output *output)
{
    if (!is_ready(controller)) {
        *output = (kg_output){.status = kg_mode_status(KG_MODE_UNREADY)};
        return;
    }
    kg_work work = kg_work_begin(controller->budget);
    const kg_readings readings = kg_screen_input(&controller->screen, input,
        &controller->estimator.expected, controller->adaptation.tuning.most_steering);
    kg_flags status = readings.status;
#if KG_HAS_SIGNALS
    kg_adaptation *adaptation = &controller->adaptation;
    status |= kg_signals_take(&adaptation->signals, input, &adaptation->conditions);
#endif
    status |= estimate(controller, &readings);
    status |= adapt(controller, &readings, &work);
    status |= watch(controller, &readings);

    const headings heading = predict_heading(controller, &readings);
    status |= change_mode(controller, &readings, heading.ahead);
    kg_real ahead[KG_STATES];
    status |= predict_position(controller, &readings, ahead, &work);

    kg_command command;
    status |= guide(controller, ahead, heading.ahead, &command, &work);
    output->steering = track(controller, &command, heading.ahead);
    report(controller, status | kg_work_status(&work), heading.now, ahead, output);
}

KG_RARE kg_status kg_init(kg_controller *controller)
{
    memset(controller, 0, sizeof *controller);
    const kg_status status = kg_guidance_init(&controller->guidance);
    if (status != KG_OK) {
        return status;
    }
    controller->mark = KG_INITIALISED;
    controller->budget = KG_BUDGET;
    return kg_reset(controller, NULL, KG_ADAPT);
}

void kg_free(kg_controller *controller)
{
    if (kg_mark_is_initialised(controller->mark)) {
        kg_guidance_free(&controller->guidance);
    }
    controller->mark = 0;
}

KG_RARE void kg_cascade_clear(kg_controller *controller, bool adapt)
{
    controller->mode = KG_MODE_STARTING;
    controller->adaptation.identifies = adapt;
#if KG_HAS_SIGNALS
    memset(&controller->adaptation.signals, 0, sizeof controller->adaptation.signals);
#endif
    controller->mailbox.is_full = false;
    memset(&controller->screen, 0, sizeof controller->screen);
    kg_monitor_pause(&controller->monitor);
    kg_history_reset(&controller->history, KG_CENTRE_HEADING);
    kg_estimator_reset(&controller->estimator);
    kg_guidance_forget(&controller->guidance);
}

KG_RARE kg_status kg_reset(kg_controller *controller, const kg_parameters *parameters, bool adapt)
{
    if (!kg_mark_is_initialised(controller->mark)) {
        return KG_NOT_READY;
    }
    const kg_conditions conditions =
        kg_nominal_conditions(parameters != NULL ? *parameters : kg_default_parameters());
    const kg_status status = kg_adaptation_adopt(&controller->adaptation, &conditions, false);
    if (status & (KG_BAD_PARAMETERS | KG_PATH_FAILED)) {
        return status;
    }
    controller->mark = KG_READY;
    kg_cascade_clear(controller, adapt);
    take_new_path(controller, NULL);
    return status;
}

KG_RARE kg_status kg_set_parameters(kg_controller *controller, const kg_parameters *parameters)
{
    if (!is_ready(controller)) {
        return KG_NOT_READY;
    }
    kg_adaptation *adaptation = &controller->adaptation;
    const kg_conditions conditions = kg_adaptation_lasting(adaptation, parameters);
#if KG_HAS_SETTINGS
    kg_parameters same_kite = adaptation->estimates;
    kg_copy_settings(&same_kite, parameters);
    const kg_status status =
        kg_adaptation_adopt(adaptation, &conditions, kg_are_alike(&same_kite, parameters));
#else
    const kg_status status = kg_adaptation_adopt(adaptation, &conditions, false);
#endif
    if (!(status & (KG_BAD_PARAMETERS | KG_PATH_FAILED))) {
        take_new_path(controller, NULL);
    }
    return status;
}

kg_status kg_post_parameters(kg_controller *controller, const kg_parameters *parameters)
{
    return is_ready(controller) ? kg_mailbox_post(&controller->mailbox, parameters) : KG_NOT_READY;
}

kg_status kg_set_mode(kg_controller *controller, int mode)
{
    return !is_ready(controller) ? KG_NOT_READY : mode == KG_FIGURE ? KG_OK : KG_BAD_PARAMETERS;
}

kg_parameters kg_get_parameters(const kg_controller *controller)
{
    return controller->adaptation.estimates;
}

int kg_get_path(const kg_controller *controller, kg_path_point points[], int capacity)
{
    return !is_ready(controller) ? 0
                                 : kg_path_points(&controller->adaptation.path, points, capacity);
}

KG_RARE bool kg_get_plan(const kg_controller *controller, kg_plan *plan)
{
    const bool has_plan = is_ready(controller) && kg_mode_is_guided(controller->mode);
    if (has_plan) {
        kg_guidance_show(&controller->guidance, &controller->adaptation.conditions, plan);
    }
    return has_plan;
}

void kg_forecast(
    const kg_controller *controller, kg_real duration, kg_real steering, kg_real state[KG_STATES])
{
    if (!is_ready(controller)) {
        memcpy(state, kg_initial_state, sizeof kg_initial_state);
        return;
    }
    kg_look_further(&controller->history, &controller->adaptation.tuning,
        &controller->adaptation.conditions, &controller->estimator, duration, steering, state);
}
