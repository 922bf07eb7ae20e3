/* A step of a controller whose guidance plans the steering. */
#include "kg_cascade.h"

#include "kg_monitor_inputs.h"
#include "kg_outer_loop.h"
#include "kg_predictor.h"
#include "kg_report.h"
#include "kg_shared.h"
#if KG_HAS_PATH_CHOICE
#include "kg_ordered_path.h"
#endif

static kg_readings screen(kg_controller *controller, const kg_input *input)
{
    kg_estimator *estimator = &controller->estimator;
    kg_input read = *input;
#if KG_HAS_COMPASS
    read.phi = kg_compass_read(&controller->compass, input->phi, controller->path.centre[1]);
#endif
#if KG_HAS_KINEMATIC
    const bool had_angles = controller->screen.angles.age == 0;
    read.has_heading = input->has_heading &&
        kg_heading_sensor_is_used(
            &controller->heading_sensor, estimator, input->heading, had_angles);
#endif
    kg_readings readings =
        kg_screen_input(&controller->screen, &read, &estimator->expected, KG_UNBOUNDED);
#if KG_HAS_STATION
    readings.has_line_length &= !kg_winch_monitor_doubts_length(&controller->winch_monitor);
#endif
#if KG_HAS_SIGNALS
    readings.status |= kg_signals_take(&controller->signals, input, &estimator->conditions);
#endif
#if KG_HAS_INPUTS
    readings.status |= kg_inputs_take_applied(&controller->actuator.inputs, &estimator->conditions,
        input, controller->mode == KG_MODE_STARTING);
#endif
    return readings;
}

#if KG_HAS_COMPASS
/* Until the kite is first steered, the figure turns at once to its requested azimuth. */
static KG_RARE void face_the_wind(kg_controller *controller, const kg_readings *readings)
{
    kg_estimator *estimator = &controller->estimator;
    kg_conditions conditions =
        kg_cascade_path_conditions(controller, &estimator->conditions.parameters);
    kg_wish wish;
    kg_model_wish(&conditions, &wish);
#if KG_HAS_WIND_SEARCH
    const kg_real aside = kg_unwrap(readings->angles[1] - wish.centre[1], 0);
    if (estimator->adapts && readings->has_angles && kg_abs(aside) > KG_OUT_OF_WIND) {
        kg_turn_direction(&conditions.parameters, readings->angles[1] - wish.centre[1]);
        kg_estimator_change(estimator, &conditions.parameters);
        kg_model_wish(&conditions, &wish);
    }
#else
    (void)readings;
#endif
#if !KG_HAS_STORED_PATH
    if (wish.centre[1] != controller->path.wished_azimuth) {
        kg_path_turn_to(&controller->path, wish.centre[1]);
        controller->path.conditions = conditions;
        controller->planner.is_outdated = controller->path_changed = true;
    }
#endif
}
#endif

static kg_flags estimate(kg_controller *controller, const kg_readings *readings)
{
    kg_actuator *actuator = &controller->actuator;
    kg_estimator *estimator = &controller->estimator;
    kg_flags status = KG_OK;
#if KG_HAS_COMPASS
    if (controller->mode == KG_MODE_STARTING || controller->mode == KG_MODE_ACQUIRING) {
        face_the_wind(controller, readings);
    }
#endif
    if (controller->mode == KG_MODE_STARTING) {
        /* A pilot who hands over in mid-turn has held the steering there for some time. */
        kg_actuator_rest_at(
            actuator, readings->has_applied_steering ? readings->applied_steering : 0);
    } else {
#if KG_HAS_PATH_CHOICE
        kg_pilot_watch(&controller->pilot, actuator->sent, readings->applied_steering,
            readings->has_applied_steering);
#endif
        if (readings->has_applied_steering) {
            actuator->sent = readings->applied_steering;
        }
        kg_actuator_move(actuator, estimator->conditions.parameters.lag);
        status = kg_estimator_advance(estimator, actuator);
    }
    kg_estimator_correct(estimator, readings);
    return status;
}

static kg_flags adapt(kg_controller *controller, kg_work *work)
{
    kg_estimator *estimator = &controller->estimator;
    kg_flags status = KG_OK;
    kg_parameters posted = estimator->conditions.parameters;
    if (kg_mailbox_take(&controller->mailbox, &posted)) {
        posted = kg_cascade_path_conditions(controller, &posted).parameters;
        if (kg_model_admits(&posted)) { /* Bounds alone do not order the line's ends. */
            kg_cascade_change(controller, &posted);
#if !KG_HAS_STORED_PATH
            controller->planner.is_outdated = true;
#endif
        } else {
            status = KG_BAD_PARAMETERS;
        }
    }
    const kg_conditions conditions =
        kg_cascade_path_conditions(controller, &estimator->conditions.parameters);
#if KG_HAS_STORED_PATH
    (void)work;
    const bool has_new_path =
        kg_path_follow_wind(&controller->path, &conditions, estimator->motion);
#else
#if KG_HAS_SIGNALS
    controller->planner.is_outdated |=
        kg_signals_differ(&controller->planner.path.conditions, &conditions);
#endif
    bool has_new_path = false;
    status |= kg_planner_keep_up(&controller->planner, &conditions,
        estimator->adapts && kg_estimator_has_heading(estimator), &controller->path, &has_new_path,
        work);
#endif
    controller->path_changed = controller->path_changed || has_new_path;
    return status;
}

/*
 * Once the kite points above level, the plans along the path climb on. Held straight up, a heavy
 * kite on a slow actuator swings from side to side ever more widely.
 */
static bool must_turn_up(const kg_controller *controller)
{
    return kg_monitor_must_climb(&controller->monitor) && !controller->orders.alarms.has_turned_up;
}

static kg_flags watch(kg_controller *controller, const kg_readings *readings)
{
    kg_estimator *estimator = &controller->estimator;
    if (!kg_estimator_has_heading(estimator) || (readings->status & KG_MEASUREMENT_LOST)) {
        kg_monitor_pause(&controller->monitor);
        return KG_OK;
    }
    const kg_flight flight =
        kg_monitor_inputs(estimator, &controller->actuator, &controller->path, readings);
    const kg_flags alarms = kg_monitor_watch(&controller->monitor, &flight);
    if (alarms & KG_STEERING_REVERSED) {
        kg_estimator_reverse(estimator);
    }
    estimator->is_misled = (controller->monitor.alarms & KG_NOT_FOLLOWING) != 0;
    kg_alarm_history_note(
        &controller->orders.alarms, controller->monitor.alarms, alarms, flight.heading);
    if (must_turn_up(controller) && (KG_CENTRE_HEADING == 0 || kg_estimator_is_aloft(estimator))) {
        /* Whole turns are taken off, so that the safer way up lies within the heading limit. */
        estimator->motion[KG_HEADING] -= kg_safer_way_up(estimator, &controller->actuator);
    }
    return controller->monitor.alarms;
}

/* Where the turn would end, if the steering were now taken back at the pace of a plan aloft. */
static kg_real committed_heading(const kg_controller *controller)
{
    const kg_real sent = controller->actuator.sent;
    const kg_real rate = kg_min(KG_STEERING_RATE_LIMIT, KG_STEERING_LIMIT / KG_ALOFT_SWING);
    return controller->heading_command +
        controller->estimator.conditions.parameters.gain * sent * kg_abs(sent) / (2 * rate);
}

static kg_flags change_mode(kg_controller *controller, const kg_readings *readings, int order)
{
    kg_estimator *estimator = &controller->estimator;
    kg_orders *orders = &controller->orders;
    const kg_mode last = controller->mode;
    kg_situation now = {
        .has_heading = kg_estimator_has_heading(estimator),
        .is_lost = (readings->status & KG_MEASUREMENT_LOST) != 0,
        .has_moved = readings->has_moved,
        .must_climb = must_turn_up(controller),
        .can_park = true,
        .committed_heading = committed_heading(controller),
    };
#if KG_HAS_PUMPING
    const kg_real reel_speed = controller->pumping.search.speed;
    now.must_retract = controller->pumping.must_retract;
    now.wants_parking = controller->pumping.must_park;
#else
#if KG_HAS_KINEMATIC
    const kg_real reel_speed = 0;
#endif
#endif
#if KG_HAS_KINEMATIC
    /* On the figure, once a plan is often enough. */
    if (!kg_estimator_is_aloft(estimator) &&
        (last != KG_MODE_FIGURE || controller->tracker.age == 1)) {
        kg_wind_estimate_update(
            &orders->wind, estimator, &controller->path, reel_speed, last <= KG_MODE_ACQUIRING);
    }
#endif
#if KG_HAS_PATH_CHOICE
    order = kg_ordered_path_take(controller, order, &now);
#else
    now.wants_parking = now.wants_parking || orders->alarms.wants_parking;
#endif
    kg_orders_assess(orders, order, last, estimator, &controller->path, &now);
    controller->mode = kg_mode_after(last, &now);
    kg_orders_enter(orders, last, controller->mode, estimator, &controller->path);
    if (controller->mode != last && controller->mode != KG_MODE_FIGURE) {
        controller->tracker.age = KG_INTERVAL; /* A new plan is due at once. */
    }
    return kg_mode_status(controller->mode) |
        (order == KG_PARK && !now.can_park ? KG_CANNOT_PARK : KG_OK);
}

#if KG_HAS_PUMPING
static kg_flags pump(
    kg_controller *controller, int order, const kg_outlook *ahead, kg_output *output)
{
    const kg_gate *force = &controller->signals.gate[KG_FORCE];
    const kg_stuck_sensor *load_cell = &controller->signals.stuck[KG_FORCE];
    const bool is_lost = force->age > KG_MAX_DROPOUT || load_cell->verdict == KG_STUCK;
    const kg_pumping_sample now = {
        .station =
            {
                .mode = controller->mode,
                .has_force = force->seen && !is_lost,
                .is_force_lost = is_lost,
                .is_moving = kg_screen_is_moving(&controller->screen),
                .force_run = load_cell->run,
                .force_hold = kg_stuck_sensor_hold(load_cell),
                .line_age = controller->screen.line_length.age,
                .elevation = controller->estimator.motion[0],
                .airspeed = kg_clamp(ahead->turning.speed, KG_LEAST_AIRSPEED, KG_ALOFT_SPEED_LIMIT),
            },
        .is_ordered = order == KG_PUMP,
        .wind = controller->orders.wind.speed,
        .ease = kg_stall_ease(&controller->stall),
        .period = controller->path.duration,
        .effort = kg_abs(controller->actuator.sent) / KG_STEERING_LIMIT,
    };
    const kg_flags status =
        kg_pumping_step(&controller->pumping, &controller->estimator.conditions, &now);
    output->reel_speed = controller->pumping.winch.reel_speed;
    output->depower = controller->pumping.winch.depower;
    return status;
}
#endif

#if KG_HAS_STATION
static kg_flags watch_station(kg_controller *controller, kg_flags line_faults)
{
    const bool has_plan =
        controller->mode != KG_MODE_STARTING && !kg_mode_is_neutral(controller->mode);
    const kg_winch_sample now = {line_faults, kg_screen_is_moving(&controller->screen),
        has_plan ? controller->guidance.point[kg_foreseen_stage()] : NULL,
        controller->mode == KG_MODE_PARKING};
    return kg_winch_monitor_step(&controller->winch_monitor, &controller->estimator,
        &controller->actuator, &controller->measurements[KG_FORCE], &controller->reel, &now);
}
#endif

/* The inner loop. */
static kg_real track(kg_controller *controller, const kg_outlook *ahead)
{
    const kg_real wanted = kg_mode_is_neutral(controller->mode)
        ? -controller->estimator.conditions.parameters.trim
        : kg_track(&controller->tracker, ahead->point[KG_HEADING]);
    return kg_actuator_send(&controller->actuator, wanted);
}

/* The planned heading, held to the limits that a commanded one would have. */
static void report_command(kg_controller *controller, bool is_first, kg_output *output)
{
    const kg_estimator *estimator = &controller->estimator;
    const kg_parameters *parameters = &estimator->conditions.parameters;
#if KG_HAS_KINEMATIC
    const kg_real sag = kg_abs(parameters->sag);
#else
    const kg_real sag = 0;
#endif
    output->rate_limit = sag +
        kg_abs(parameters->gain) * KG_STEERING_LIMIT *
            kg_max(estimator->disturbance.speed_ratio, 1);
    if (!kg_mode_is_neutral(controller->mode)) {
#if KG_HAS_WINDING
        const kg_real last =
            kg_unwrap(controller->heading_command, kg_tracker_heading(&controller->tracker));
#else
        const kg_real last = controller->heading_command;
#endif
        const kg_real reach = is_first ? KG_TWO_PI : output->rate_limit * KG_SAMPLE_TIME;
        const kg_real planned =
            kg_clamp(kg_tracker_heading(&controller->tracker), KG_HEADING_MIN, KG_HEADING_MAX);
        controller->heading_command = kg_clamp(planned, last - reach, last + reach);
    }
    output->heading_command = controller->heading_command;
}

static void report(
    kg_controller *controller, kg_flags status, const kg_outlook *ahead, kg_output *output)
{
    const int length = kg_path_length(&controller->path);
    output->heading = controller->estimator.motion[KG_HEADING];
    output->speed_ratio = controller->estimator.disturbance.speed_ratio;
    output->predicted_theta = ahead->point[0];
    output->predicted_phi = kg_cascade_shown_azimuth(controller, ahead->point[1]);
    output->path_index = (int)(controller->pursuit.phase * (kg_real)length) % length;
    kg_report_status(status | (controller->path.fits ? KG_OK : KG_PATH_DOES_NOT_FIT), output);
    output->path_changed = controller->path_changed;
    output->mode = kg_mode_shown(controller->mode);
#if KG_HAS_PATH_CHOICE
    if (kg_mode_is_guided(controller->mode)) {
        output->mode = kg_path_choice_shown(&controller->path, controller->pursuit.phase);
    }
#endif
    controller->path_changed = false;
}

void kg_step(kg_controller *controller, const kg_input *input, kg_output *output)
{
    if (!kg_cascade_is_ready(controller)) {
        *output = (kg_output){.status = kg_mode_status(KG_MODE_UNREADY)};
        return;
    }
    const bool is_first = controller->mode == KG_MODE_STARTING;
    kg_work work = kg_work_begin(controller->budget);
    const kg_readings readings = screen(controller, input);
    kg_flags status = readings.status | estimate(controller, &readings);
#if KG_HAS_MEASUREMENTS
    status |= kg_measurements_take(
        controller->measurements, input, &controller->estimator, &controller->actuator);
#endif
#if KG_HAS_LINE_STATE
    const kg_flags line_faults = kg_line_monitor_watch(
        &controller->reel, controller->estimator.reel_speed, &controller->screen);
#if KG_HAS_STATION
    status |= watch_station(controller, line_faults);
#else
    status |= line_faults;
#if KG_HAS_INPUTS
    controller->actuator.inputs.holds_line = line_faults != KG_OK;
#endif
#endif
#endif
    status |= adapt(controller, &work);
    status |= watch(controller, &readings);
    const int order = (int)kg_shared_load(&controller->orders.order);
    controller->obeyed = order;
    status |= change_mode(controller, &readings, order);

    kg_outlook ahead;
    status |= kg_look_ahead(&controller->estimator, &controller->actuator, &ahead);
#if KG_HAS_PUMPING
    status |= pump(controller, order, &ahead, output);
#endif
    status |= kg_outer_loop_step(controller, &ahead, &output->iterations, &work);
    output->steering = track(controller, &ahead);
#if KG_HAS_INPUTS
    kg_input_plan_send(kg_mode_is_neutral(controller->mode) ? NULL : &controller->guidance,
        controller->tracker.age, &controller->actuator.inputs, &controller->estimator.conditions,
        output);
#endif
    report_command(controller, is_first, output);
    report(controller, status | kg_work_status(&work), &ahead, output);
}
