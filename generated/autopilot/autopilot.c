/* A step of a controller whose guidance plans the steering. */
#include "autopilot_cascade.h"

#include "autopilot_heading_hold.h"
#include "autopilot_monitor_inputs.h"
#include "autopilot_predictor.h"
#include "autopilot_report.h"
#include "autopilot_shared.h"

static autopilot_readings screen(autopilot_controller *controller, const autopilot_input *input)
{
    autopilot_estimator *estimator = &controller->estimator;
    autopilot_input read = *input;
    read.phi = autopilot_compass_read(&controller->compass, input->phi, controller->path.centre[1]);
    const bool had_angles = controller->screen.angles.age == 0;
    read.has_heading = input->has_heading &&
        autopilot_heading_sensor_is_used(
            &controller->heading_sensor, estimator, input->heading, had_angles);
    autopilot_readings readings =
        autopilot_screen_input(&controller->screen, &read, &estimator->expected, AUTOPILOT_UNBOUNDED);
    return readings;
}

/* Until the kite is first steered, the figure turns at once to its requested azimuth. */
static AUTOPILOT_RARE void face_the_wind(autopilot_controller *controller, const autopilot_readings *readings)
{
    autopilot_estimator *estimator = &controller->estimator;
    autopilot_conditions conditions =
        autopilot_cascade_path_conditions(controller, &estimator->conditions.parameters);
    autopilot_wish wish;
    autopilot_model_wish(&conditions, &wish);
    const autopilot_real aside = autopilot_unwrap(readings->angles[1] - wish.centre[1], 0);
    if (estimator->adapts && readings->has_angles && autopilot_abs(aside) > AUTOPILOT_OUT_OF_WIND) {
        autopilot_turn_direction(&conditions.parameters, readings->angles[1] - wish.centre[1]);
        autopilot_estimator_change(estimator, &conditions.parameters);
        autopilot_model_wish(&conditions, &wish);
    }
    if (wish.centre[1] != controller->path.wished_azimuth) {
        autopilot_path_turn_to(&controller->path, wish.centre[1]);
        controller->path.conditions = conditions;
        controller->planner.is_outdated = controller->path_changed = true;
    }
}

static autopilot_flags estimate(autopilot_controller *controller, const autopilot_readings *readings)
{
    autopilot_actuator *actuator = &controller->actuator;
    autopilot_estimator *estimator = &controller->estimator;
    autopilot_flags status = AUTOPILOT_OK;
    if (controller->mode == AUTOPILOT_MODE_STARTING || controller->mode == AUTOPILOT_MODE_ACQUIRING) {
        face_the_wind(controller, readings);
    }
    if (controller->mode == AUTOPILOT_MODE_STARTING) {
        /* A pilot who hands over in mid-turn has held the steering there for some time. */
        autopilot_actuator_rest_at(
            actuator, readings->has_applied_steering ? readings->applied_steering : 0);
    } else {
        if (readings->has_applied_steering) {
            actuator->sent = readings->applied_steering;
        }
        autopilot_actuator_move(actuator, estimator->conditions.parameters.lag);
        status = autopilot_estimator_advance(estimator, actuator);
    }
    autopilot_estimator_correct(estimator, readings);
    return status;
}

static autopilot_flags adapt(autopilot_controller *controller, autopilot_work *work)
{
    autopilot_estimator *estimator = &controller->estimator;
    autopilot_flags status = AUTOPILOT_OK;
    autopilot_parameters posted = estimator->conditions.parameters;
    if (autopilot_mailbox_take(&controller->mailbox, &posted)) {
        posted = autopilot_cascade_path_conditions(controller, &posted).parameters;
        if (autopilot_model_admits(&posted)) { /* Bounds alone do not order the line's ends. */
            autopilot_estimator_change(estimator, &posted);
            controller->planner.is_outdated = true;
        } else {
            status = AUTOPILOT_BAD_PARAMETERS;
        }
    }
    const autopilot_conditions conditions =
        autopilot_cascade_path_conditions(controller, &estimator->conditions.parameters);
    bool has_new_path = false;
    status |= autopilot_planner_keep_up(&controller->planner, &conditions,
        estimator->adapts && autopilot_estimator_has_heading(estimator), &controller->path, &has_new_path,
        work);
    controller->path_changed = controller->path_changed || has_new_path;
    return status;
}

/*
 * Once the kite points above level, the plans along the path climb on. Held straight up, a heavy
 * kite on a slow actuator swings from side to side ever more widely.
 */
static bool must_turn_up(const autopilot_controller *controller)
{
    return autopilot_monitor_must_climb(&controller->monitor) && !controller->orders.alarms.has_turned_up;
}

static autopilot_flags watch(autopilot_controller *controller, const autopilot_readings *readings)
{
    autopilot_estimator *estimator = &controller->estimator;
    if (!autopilot_estimator_has_heading(estimator) || (readings->status & AUTOPILOT_MEASUREMENT_LOST)) {
        autopilot_monitor_pause(&controller->monitor);
        return AUTOPILOT_OK;
    }
    const autopilot_flight flight =
        autopilot_monitor_inputs(estimator, &controller->actuator, &controller->path, readings);
    const autopilot_flags alarms = autopilot_monitor_watch(&controller->monitor, &flight);
    if (alarms & AUTOPILOT_STEERING_REVERSED) {
        autopilot_estimator_reverse(estimator);
    }
    estimator->is_misled = (controller->monitor.alarms & AUTOPILOT_NOT_FOLLOWING) != 0;
    autopilot_alarm_history_note(
        &controller->orders.alarms, controller->monitor.alarms, alarms, flight.heading);
    if (must_turn_up(controller) && (AUTOPILOT_CENTRE_HEADING == 0 || autopilot_estimator_is_aloft(estimator))) {
        /* Whole turns are taken off, so that the safer way up lies within the heading limit. */
        estimator->motion[AUTOPILOT_HEADING] -= autopilot_safer_way_up(estimator, &controller->actuator);
    }
    return controller->monitor.alarms;
}

/* Where the turn would end, if the steering were now taken back at the pace of a plan aloft. */
static autopilot_real committed_heading(const autopilot_controller *controller)
{
    const autopilot_real sent = controller->actuator.sent;
    const autopilot_real rate = autopilot_min(AUTOPILOT_STEERING_RATE_LIMIT, AUTOPILOT_STEERING_LIMIT / AUTOPILOT_ALOFT_SWING);
    return controller->heading_command +
        controller->estimator.conditions.parameters.gain * sent * autopilot_abs(sent) / (2 * rate);
}

static autopilot_flags change_mode(autopilot_controller *controller, const autopilot_readings *readings, int order)
{
    autopilot_estimator *estimator = &controller->estimator;
    autopilot_orders *orders = &controller->orders;
    const autopilot_mode last = controller->mode;
    autopilot_situation now = {
        .has_heading = autopilot_estimator_has_heading(estimator),
        .is_lost = (readings->status & AUTOPILOT_MEASUREMENT_LOST) != 0,
        .has_moved = readings->has_moved,
        .must_climb = must_turn_up(controller),
        .committed_heading = committed_heading(controller),
    };
    const autopilot_real reel_speed = 0;
    /* On the figure, once a plan is often enough. */
    if (!autopilot_estimator_is_aloft(estimator) &&
        (last != AUTOPILOT_MODE_FIGURE || controller->tracker.age == 1)) {
        autopilot_wind_estimate_update(
            &orders->wind, estimator, &controller->path, reel_speed, last <= AUTOPILOT_MODE_ACQUIRING);
    }
    autopilot_orders_assess(orders, order, last, estimator, &controller->path, &now);
    controller->mode = autopilot_mode_after(last, &now);
    autopilot_orders_enter(orders, last, controller->mode, estimator, &controller->path);
    if (controller->mode != last && controller->mode != AUTOPILOT_MODE_FIGURE) {
        controller->tracker.age = AUTOPILOT_INTERVAL; /* A new plan is due at once. */
    }
    return autopilot_mode_status(controller->mode) |
        (order == AUTOPILOT_PARK && !now.can_park ? AUTOPILOT_CANNOT_PARK : AUTOPILOT_OK);
}

/* Off the path: down to it, up to the zenith, or up and away from the ground. */
static autopilot_real heading_to_hold(const autopilot_controller *controller, const autopilot_outlook *ahead)
{
    const autopilot_real aside = ahead->point[1] - controller->path.centre[1];
    if (autopilot_estimator_is_aloft(&controller->estimator)) {
        return autopilot_orders_heading(&controller->orders, controller->mode, aside);
    }
    const autopilot_real up = AUTOPILOT_CENTRE_HEADING == 0 ? 0 : autopilot_unwrap(0, ahead->point[AUTOPILOT_HEADING]);
    return controller->mode == AUTOPILOT_MODE_RECOVERING ? up + autopilot_climb_heading(aside) : up;
}

/* A heavy kite that climbs blind falls over, so it keeps to its figure while it may. */
static bool follows_path(const autopilot_controller *controller)
{
    return autopilot_mode_is_guided(controller->mode) ||
        (controller->mode == AUTOPILOT_MODE_BLIND && autopilot_estimator_knows_height(&controller->estimator) &&
            !autopilot_estimator_is_aloft(&controller->estimator));
}

/*
 * Aloft the heading is unstable, and no path draws it back. Flown blindly, a plan would end far
 * from where it meant to, and each would undo the last. So it is flown with the tracker's feedback.
 */
static autopilot_real feedback_for_guess(autopilot_controller *controller, const autopilot_outlook *ahead)
{
    autopilot_guidance *guidance = &controller->guidance;
    if (!ahead->disturbance.is_aloft || !guidance->start.disturbance.is_aloft ||
        (controller->plan_status & AUTOPILOT_SOLVER_FAILED)) {
        return 0;
    }
    autopilot_guidance_expect_headings(guidance, AUTOPILOT_INTERVAL * AUTOPILOT_SAMPLE_TIME);
    return controller->tracker.gain * guidance->gain;
}

/* The last plan, flown from where the kite will be. It keeps the limits, so it is safe to follow.
 */
static void begin_plan(autopilot_controller *controller, const autopilot_outlook *ahead)
{
    const autopilot_conditions *conditions = &controller->estimator.conditions;
    const autopilot_parameters *parameters = &conditions->parameters;
    const autopilot_path *path = &controller->path;
    autopilot_guidance *guidance = &controller->guidance;
    autopilot_pursuit *pursuit = &controller->pursuit;

    const autopilot_real feedback = feedback_for_guess(controller, ahead);
    autopilot_guidance_age(guidance, AUTOPILOT_INTERVAL * AUTOPILOT_SAMPLE_TIME);
    if (controller->mode == AUTOPILOT_MODE_ENGAGING ||
        (follows_path(controller) && autopilot_pursuit_is_lost(pursuit, path, ahead))) {
        pursuit->phase = autopilot_path_nearest(path, ahead->point);
    }
    if (controller->mode == AUTOPILOT_MODE_ENGAGING) {
        autopilot_pursuit_guess(pursuit, path, ahead, autopilot_guidance_steering(guidance));
    }
    /* A recovery keeps actuator speed in reserve to end its turn, unless the dive is steep. */
    const bool is_wary =
        controller->mode == AUTOPILOT_MODE_RECOVERING && autopilot_cos(ahead->point[AUTOPILOT_HEADING]) > AUTOPILOT_STEEP_DIVE;
    const autopilot_real share = is_wary ? AUTOPILOT_RECOVERY_SPEED : AUTOPILOT_PLANNED_SPEED;
    autopilot_guidance_roll_out(guidance, conditions, ahead,
        parameters->gain * autopilot_actuator_goal(&controller->actuator, parameters->lag),
        share * autopilot_abs(parameters->gain) * AUTOPILOT_STEERING_RATE_LIMIT, feedback);
    controller->tracker.age = 0;
    controller->plan_task = AUTOPILOT_PLAN_AIM;
    controller->plan_status = AUTOPILOT_OK;
}

/* As far as the budget allows. The rest is for the samples before the next plan. */
static void improve_plan(autopilot_controller *controller, int *iterations, autopilot_work *work)
{
    const autopilot_conditions *conditions = &controller->estimator.conditions;
    autopilot_guidance *guidance = &controller->guidance;
    if (controller->plan_task == AUTOPILOT_PLAN_AIM && autopilot_work_afford(work, AUTOPILOT_PRICE_AIM, 0)) {
        if (follows_path(controller)) {
            const autopilot_real drop = controller->stall.drop;
            autopilot_pursue_path(&controller->pursuit, &controller->path, conditions, drop, guidance);
        } else {
            autopilot_pursue_heading(heading_to_hold(controller, &guidance->start), conditions, guidance);
        }
        controller->plan_task = AUTOPILOT_PLAN_SOLVE;
    }
    if (autopilot_work_afford(work, AUTOPILOT_PRICE_GUESS, 0)) {
        controller->plan_status = autopilot_guidance_optimise(guidance, work);
        controller->plan_task = autopilot_work_is_spent(work) ? AUTOPILOT_PLAN_SOLVE : AUTOPILOT_PLAN_DONE;
        *iterations = guidance->solver.iterations;
    }
    autopilot_tracker_take(&controller->tracker, guidance, conditions,
        autopilot_estimator_heading_spread(&controller->estimator));
}

/* The outer loop. A plan's status holds for as long as the plan does. */
static autopilot_flags guide(
    autopilot_controller *controller, const autopilot_outlook *ahead, int *iterations, autopilot_work *work)
{
    *iterations = 0;
    if (autopilot_mode_is_neutral(controller->mode)) {
        return AUTOPILOT_OK;
    }
    const autopilot_flags status = autopilot_estimator_is_aloft(&controller->estimator)
        ? autopilot_stall_watch_aloft(&controller->stall, ahead->disturbance.speed_ratio)
        : autopilot_stall_watch(&controller->stall, ahead->turning.speed);
    autopilot_pursuit_wait(&controller->pursuit, &controller->path, ahead);
    if (controller->tracker.age >= AUTOPILOT_INTERVAL) {
        autopilot_work_spend(work, AUTOPILOT_PRICE_ROLL_OUT);
        begin_plan(controller, ahead);
    }
    if (controller->plan_task != AUTOPILOT_PLAN_DONE) {
        improve_plan(controller, iterations, work);
    }
    return status | controller->plan_status;
}

/* The inner loop. */
static autopilot_real track(autopilot_controller *controller, const autopilot_outlook *ahead)
{
    const autopilot_real wanted = autopilot_mode_is_neutral(controller->mode)
        ? -controller->estimator.conditions.parameters.trim
        : autopilot_track(&controller->tracker, ahead->point[AUTOPILOT_HEADING]);
    return autopilot_actuator_send(&controller->actuator, wanted);
}

/* The planned heading, held to the limits that a commanded one would have. */
static void report_command(autopilot_controller *controller, bool is_first, autopilot_output *output)
{
    const autopilot_estimator *estimator = &controller->estimator;
    const autopilot_parameters *parameters = &estimator->conditions.parameters;
    const autopilot_real sag = autopilot_abs(parameters->sag);
    output->rate_limit = sag +
        autopilot_abs(parameters->gain) * AUTOPILOT_STEERING_LIMIT *
            autopilot_max(estimator->disturbance.speed_ratio, 1);
    if (!autopilot_mode_is_neutral(controller->mode)) {
        const autopilot_real last = controller->heading_command;
        const autopilot_real reach = is_first ? AUTOPILOT_TWO_PI : output->rate_limit * AUTOPILOT_SAMPLE_TIME;
        const autopilot_real planned =
            autopilot_clamp(autopilot_tracker_heading(&controller->tracker), AUTOPILOT_HEADING_MIN, AUTOPILOT_HEADING_MAX);
        controller->heading_command = autopilot_clamp(planned, last - reach, last + reach);
    }
    output->heading_command = controller->heading_command;
}

static void report(
    autopilot_controller *controller, autopilot_flags status, const autopilot_outlook *ahead, autopilot_output *output)
{
    const int length = autopilot_path_length(&controller->path);
    output->heading = controller->estimator.motion[AUTOPILOT_HEADING];
    output->speed_ratio = controller->estimator.disturbance.speed_ratio;
    output->predicted_theta = ahead->point[0];
    output->predicted_phi = autopilot_cascade_shown_azimuth(controller, ahead->point[1]);
    output->path_index = (int)(controller->pursuit.phase * (autopilot_real)length) % length;
    autopilot_report_status(status | (controller->path.fits ? AUTOPILOT_OK : AUTOPILOT_PATH_DOES_NOT_FIT), output);
    output->path_changed = controller->path_changed;
    output->mode = autopilot_mode_shown(controller->mode);
    controller->path_changed = false;
}

void autopilot_step(autopilot_controller *controller, const autopilot_input *input, autopilot_output *output)
{
    if (!autopilot_cascade_is_ready(controller)) {
        *output = (autopilot_output){.status = autopilot_mode_status(AUTOPILOT_MODE_UNREADY)};
        return;
    }
    const bool is_first = controller->mode == AUTOPILOT_MODE_STARTING;
    autopilot_work work = autopilot_work_begin(controller->budget);
    const autopilot_readings readings = screen(controller, input);
    autopilot_flags status = readings.status | estimate(controller, &readings);
    status |= adapt(controller, &work);
    status |= watch(controller, &readings);
    const int order = (int)autopilot_shared_load(&controller->orders.order);
    status |= change_mode(controller, &readings, order);

    autopilot_outlook ahead;
    status |= autopilot_look_ahead(&controller->estimator, &controller->actuator, &ahead);
    status |= guide(controller, &ahead, &output->iterations, &work);
    output->steering = track(controller, &ahead);
    report_command(controller, is_first, output);
    report(controller, status | autopilot_work_status(&work), &ahead, output);
}
