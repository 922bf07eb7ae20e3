/* A step of a controller whose guidance plans the steering. */
#include "pumping_cascade.h"

#include "pumping_monitor_inputs.h"
#include "pumping_outer_loop.h"
#include "pumping_predictor.h"
#include "pumping_report.h"
#include "pumping_shared.h"

static pumping_readings screen(pumping_controller *controller, const pumping_input *input)
{
    pumping_estimator *estimator = &controller->estimator;
    pumping_input read = *input;
    read.phi = pumping_compass_read(&controller->compass, input->phi, controller->path.centre[1]);
    const bool had_angles = controller->screen.angles.age == 0;
    read.has_heading = input->has_heading &&
        pumping_heading_sensor_is_used(
            &controller->heading_sensor, estimator, input->heading, had_angles);
    pumping_readings readings =
        pumping_screen_input(&controller->screen, &read, &estimator->expected, PUMPING_UNBOUNDED);
    readings.status |= pumping_signals_take(&controller->signals, input, &estimator->conditions);
    return readings;
}

/* Until the kite is first steered, the figure turns at once to its requested azimuth. */
static PUMPING_RARE void face_the_wind(pumping_controller *controller, const pumping_readings *readings)
{
    pumping_estimator *estimator = &controller->estimator;
    pumping_conditions conditions =
        pumping_cascade_path_conditions(controller, &estimator->conditions.parameters);
    pumping_wish wish;
    pumping_model_wish(&conditions, &wish);
    const pumping_real aside = pumping_unwrap(readings->angles[1] - wish.centre[1], 0);
    if (estimator->adapts && readings->has_angles && pumping_abs(aside) > PUMPING_OUT_OF_WIND) {
        pumping_turn_direction(&conditions.parameters, readings->angles[1] - wish.centre[1]);
        pumping_estimator_change(estimator, &conditions.parameters);
        pumping_model_wish(&conditions, &wish);
    }
    if (wish.centre[1] != controller->path.wished_azimuth) {
        pumping_path_turn_to(&controller->path, wish.centre[1]);
        controller->path.conditions = conditions;
        controller->planner.is_outdated = controller->path_changed = true;
    }
}

static pumping_flags estimate(pumping_controller *controller, const pumping_readings *readings)
{
    pumping_actuator *actuator = &controller->actuator;
    pumping_estimator *estimator = &controller->estimator;
    pumping_flags status = PUMPING_OK;
    if (controller->mode == PUMPING_MODE_STARTING || controller->mode == PUMPING_MODE_ACQUIRING) {
        face_the_wind(controller, readings);
    }
    if (controller->mode == PUMPING_MODE_STARTING) {
        /* A pilot who hands over in mid-turn has held the steering there for some time. */
        pumping_actuator_rest_at(
            actuator, readings->has_applied_steering ? readings->applied_steering : 0);
    } else {
        if (readings->has_applied_steering) {
            actuator->sent = readings->applied_steering;
        }
        pumping_actuator_move(actuator, estimator->conditions.parameters.lag);
        status = pumping_estimator_advance(estimator, actuator);
    }
    pumping_estimator_correct(estimator, readings);
    return status;
}

static pumping_flags adapt(pumping_controller *controller, pumping_work *work)
{
    pumping_estimator *estimator = &controller->estimator;
    pumping_flags status = PUMPING_OK;
    pumping_parameters posted = estimator->conditions.parameters;
    if (pumping_mailbox_take(&controller->mailbox, &posted)) {
        posted = pumping_cascade_path_conditions(controller, &posted).parameters;
        if (pumping_model_admits(&posted)) { /* Bounds alone do not order the line's ends. */
            pumping_cascade_change(controller, &posted);
            controller->planner.is_outdated = true;
        } else {
            status = PUMPING_BAD_PARAMETERS;
        }
    }
    const pumping_conditions conditions =
        pumping_cascade_path_conditions(controller, &estimator->conditions.parameters);
    controller->planner.is_outdated |=
        pumping_signals_differ(&controller->planner.path.conditions, &conditions);
    bool has_new_path = false;
    status |= pumping_planner_keep_up(&controller->planner, &conditions,
        estimator->adapts && pumping_estimator_has_heading(estimator), &controller->path, &has_new_path,
        work);
    controller->path_changed = controller->path_changed || has_new_path;
    return status;
}

/*
 * Once the kite points above level, the plans along the path climb on. Held straight up, a heavy
 * kite on a slow actuator swings from side to side ever more widely.
 */
static bool must_turn_up(const pumping_controller *controller)
{
    return pumping_monitor_must_climb(&controller->monitor) && !controller->orders.alarms.has_turned_up;
}

static pumping_flags watch(pumping_controller *controller, const pumping_readings *readings)
{
    pumping_estimator *estimator = &controller->estimator;
    if (!pumping_estimator_has_heading(estimator) || (readings->status & PUMPING_MEASUREMENT_LOST)) {
        pumping_monitor_pause(&controller->monitor);
        return PUMPING_OK;
    }
    const pumping_flight flight =
        pumping_monitor_inputs(estimator, &controller->actuator, &controller->path, readings);
    const pumping_flags alarms = pumping_monitor_watch(&controller->monitor, &flight);
    if (alarms & PUMPING_STEERING_REVERSED) {
        pumping_estimator_reverse(estimator);
    }
    estimator->is_misled = (controller->monitor.alarms & PUMPING_NOT_FOLLOWING) != 0;
    pumping_alarm_history_note(
        &controller->orders.alarms, controller->monitor.alarms, alarms, flight.heading);
    if (must_turn_up(controller) && (PUMPING_CENTRE_HEADING == 0 || pumping_estimator_is_aloft(estimator))) {
        /* Whole turns are taken off, so that the safer way up lies within the heading limit. */
        estimator->motion[PUMPING_HEADING] -= pumping_safer_way_up(estimator, &controller->actuator);
    }
    return controller->monitor.alarms;
}

/* Where the turn would end, if the steering were now taken back at the pace of a plan aloft. */
static pumping_real committed_heading(const pumping_controller *controller)
{
    const pumping_real sent = controller->actuator.sent;
    const pumping_real rate = pumping_min(PUMPING_STEERING_RATE_LIMIT, PUMPING_STEERING_LIMIT / PUMPING_ALOFT_SWING);
    return controller->heading_command +
        controller->estimator.conditions.parameters.gain * sent * pumping_abs(sent) / (2 * rate);
}

static pumping_flags change_mode(pumping_controller *controller, const pumping_readings *readings, int order)
{
    pumping_estimator *estimator = &controller->estimator;
    pumping_orders *orders = &controller->orders;
    const pumping_mode last = controller->mode;
    pumping_situation now = {
        .has_heading = pumping_estimator_has_heading(estimator),
        .is_lost = (readings->status & PUMPING_MEASUREMENT_LOST) != 0,
        .has_moved = readings->has_moved,
        .must_climb = must_turn_up(controller),
        .can_park = true,
        .committed_heading = committed_heading(controller),
    };
    const pumping_real reel_speed = controller->pumping.search.speed;
    now.must_retract = controller->pumping.must_retract;
    now.wants_parking = controller->pumping.must_park;
    /* On the figure, once a plan is often enough. */
    if (!pumping_estimator_is_aloft(estimator) &&
        (last != PUMPING_MODE_FIGURE || controller->tracker.age == 1)) {
        pumping_wind_estimate_update(
            &orders->wind, estimator, &controller->path, reel_speed, last <= PUMPING_MODE_ACQUIRING);
    }
    now.wants_parking = now.wants_parking || orders->alarms.wants_parking;
    pumping_orders_assess(orders, order, last, estimator, &controller->path, &now);
    controller->mode = pumping_mode_after(last, &now);
    pumping_orders_enter(orders, last, controller->mode, estimator, &controller->path);
    if (controller->mode != last && controller->mode != PUMPING_MODE_FIGURE) {
        controller->tracker.age = PUMPING_INTERVAL; /* A new plan is due at once. */
    }
    return pumping_mode_status(controller->mode) |
        (order == PUMPING_PARK && !now.can_park ? PUMPING_CANNOT_PARK : PUMPING_OK);
}

static pumping_flags pump(
    pumping_controller *controller, int order, const pumping_outlook *ahead, pumping_output *output)
{
    const pumping_gate *force = &controller->signals.gate[PUMPING_FORCE];
    const pumping_stuck_sensor *load_cell = &controller->signals.stuck[PUMPING_FORCE];
    const bool is_lost = force->age > PUMPING_MAX_DROPOUT || load_cell->verdict == PUMPING_STUCK;
    const pumping_pumping_sample now = {
        .station =
            {
                .mode = controller->mode,
                .has_force = force->seen && !is_lost,
                .is_force_lost = is_lost,
                .is_moving = pumping_screen_is_moving(&controller->screen),
                .force_run = load_cell->run,
                .force_hold = pumping_stuck_sensor_hold(load_cell),
                .line_age = controller->screen.line_length.age,
                .elevation = controller->estimator.motion[0],
                .airspeed = pumping_clamp(ahead->turning.speed, PUMPING_LEAST_AIRSPEED, PUMPING_ALOFT_SPEED_LIMIT),
            },
        .is_ordered = order == PUMPING_PUMP,
        .wind = controller->orders.wind.speed,
        .ease = pumping_stall_ease(&controller->stall),
        .period = controller->path.duration,
        .effort = pumping_abs(controller->actuator.sent) / PUMPING_STEERING_LIMIT,
    };
    const pumping_flags status =
        pumping_pumping_step(&controller->pumping, &controller->estimator.conditions, &now);
    output->reel_speed = controller->pumping.winch.reel_speed;
    output->depower = controller->pumping.winch.depower;
    return status;
}

/* The inner loop. */
static pumping_real track(pumping_controller *controller, const pumping_outlook *ahead)
{
    const pumping_real wanted = pumping_mode_is_neutral(controller->mode)
        ? -controller->estimator.conditions.parameters.trim
        : pumping_track(&controller->tracker, ahead->point[PUMPING_HEADING]);
    return pumping_actuator_send(&controller->actuator, wanted);
}

/* The planned heading, held to the limits that a commanded one would have. */
static void report_command(pumping_controller *controller, bool is_first, pumping_output *output)
{
    const pumping_estimator *estimator = &controller->estimator;
    const pumping_parameters *parameters = &estimator->conditions.parameters;
    const pumping_real sag = pumping_abs(parameters->sag);
    output->rate_limit = sag +
        pumping_abs(parameters->gain) * PUMPING_STEERING_LIMIT *
            pumping_max(estimator->disturbance.speed_ratio, 1);
    if (!pumping_mode_is_neutral(controller->mode)) {
        const pumping_real last = controller->heading_command;
        const pumping_real reach = is_first ? PUMPING_TWO_PI : output->rate_limit * PUMPING_SAMPLE_TIME;
        const pumping_real planned =
            pumping_clamp(pumping_tracker_heading(&controller->tracker), PUMPING_HEADING_MIN, PUMPING_HEADING_MAX);
        controller->heading_command = pumping_clamp(planned, last - reach, last + reach);
    }
    output->heading_command = controller->heading_command;
}

static void report(
    pumping_controller *controller, pumping_flags status, const pumping_outlook *ahead, pumping_output *output)
{
    const int length = pumping_path_length(&controller->path);
    output->heading = controller->estimator.motion[PUMPING_HEADING];
    output->speed_ratio = controller->estimator.disturbance.speed_ratio;
    output->predicted_theta = ahead->point[0];
    output->predicted_phi = pumping_cascade_shown_azimuth(controller, ahead->point[1]);
    output->path_index = (int)(controller->pursuit.phase * (pumping_real)length) % length;
    pumping_report_status(status | (controller->path.fits ? PUMPING_OK : PUMPING_PATH_DOES_NOT_FIT), output);
    output->path_changed = controller->path_changed;
    output->mode = pumping_mode_shown(controller->mode);
    controller->path_changed = false;
}

void pumping_step(pumping_controller *controller, const pumping_input *input, pumping_output *output)
{
    if (!pumping_cascade_is_ready(controller)) {
        *output = (pumping_output){.status = pumping_mode_status(PUMPING_MODE_UNREADY)};
        return;
    }
    const bool is_first = controller->mode == PUMPING_MODE_STARTING;
    pumping_work work = pumping_work_begin(controller->budget);
    const pumping_readings readings = screen(controller, input);
    pumping_flags status = readings.status | estimate(controller, &readings);
    status |= adapt(controller, &work);
    status |= watch(controller, &readings);
    const int order = (int)pumping_shared_load(&controller->orders.order);
    controller->obeyed = order;
    status |= change_mode(controller, &readings, order);

    pumping_outlook ahead;
    status |= pumping_look_ahead(&controller->estimator, &controller->actuator, &ahead);
    status |= pump(controller, order, &ahead, output);
    status |= pumping_outer_loop_step(controller, &ahead, &output->iterations, &work);
    output->steering = track(controller, &ahead);
    report_command(controller, is_first, output);
    report(controller, status | pumping_work_status(&work), &ahead, output);
}
