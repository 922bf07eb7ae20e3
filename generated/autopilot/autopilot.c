/* A step of a controller whose guidance plans the steering. */
#include "autopilot_cascade.h"

#include "autopilot_monitor_inputs.h"
#include "autopilot_outer_loop.h"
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
            autopilot_cascade_change(controller, &posted);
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
        .can_park = true,
        .committed_heading = committed_heading(controller),
    };
    const autopilot_real reel_speed = 0;
    /* On the figure, once a plan is often enough. */
    if (!autopilot_estimator_is_aloft(estimator) &&
        (last != AUTOPILOT_MODE_FIGURE || controller->tracker.age == 1)) {
        autopilot_wind_estimate_update(
            &orders->wind, estimator, &controller->path, reel_speed, last <= AUTOPILOT_MODE_ACQUIRING);
    }
    now.wants_parking = now.wants_parking || orders->alarms.wants_parking;
    autopilot_orders_assess(orders, order, last, estimator, &controller->path, &now);
    controller->mode = autopilot_mode_after(last, &now);
    autopilot_orders_enter(orders, last, controller->mode, estimator, &controller->path);
    if (controller->mode != last && controller->mode != AUTOPILOT_MODE_FIGURE) {
        controller->tracker.age = AUTOPILOT_INTERVAL; /* A new plan is due at once. */
    }
    return autopilot_mode_status(controller->mode) |
        (order == AUTOPILOT_PARK && !now.can_park ? AUTOPILOT_CANNOT_PARK : AUTOPILOT_OK);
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
    controller->obeyed = order;
    status |= change_mode(controller, &readings, order);

    autopilot_outlook ahead;
    status |= autopilot_look_ahead(&controller->estimator, &controller->actuator, &ahead);
    status |= autopilot_outer_loop_step(controller, &ahead, &output->iterations, &work);
    output->steering = track(controller, &ahead);
    report_command(controller, is_first, output);
    report(controller, status | autopilot_work_status(&work), &ahead, output);
}
