/*
 * The part of autopilot_probe.c that is for parking and pumping. A cycle takes minutes, so one vector
 * stands for a stretch of samples.
 */

/* The filter is placed by hand, and the orders and the alarms play on it. */
static void probe_orders(workbench *bench)
{
    struct {
        autopilot_real is_fresh, samples, order, lasting, fresh, is_lost, is_reeling_in, reel_speed;
        autopilot_real theta, phi, heading, speed_ratio, sensor, had_angles, must_park;
    } given;
    autopilot_controller *controller = &bench->controller;
    autopilot_estimator *estimator = &controller->estimator;
    autopilot_orders *orders = &controller->orders;
    autopilot_real counts[AUTOPILOT_PUMP + 4] = {0};
    take(bench, &given, sizeof given);
    if (given.is_fresh > 0) {
        autopilot_reset(controller, NULL, true);
    }
    autopilot_situation now = {.has_heading = true,
        .is_lost = given.is_lost > 0,
        .must_retract = given.is_reeling_in > 0,
        .committed_heading = given.sensor};
    estimator->motion[0] = given.theta;
    estimator->motion[1] = given.phi;
    estimator->motion[AUTOPILOT_HEADING] = given.heading;
    estimator->settled.speed_ratio = given.speed_ratio;
    if (!autopilot_estimator_is_aloft(estimator)) {
        autopilot_wind_estimate_update(
            &orders->wind, estimator, &controller->path, given.reel_speed, given.is_fresh > 0);
    }
    for (int sample = 0; sample < (int)given.samples; sample++) {
        autopilot_alarm_history_note(
            &orders->alarms, (autopilot_status)given.lasting, (autopilot_status)given.fresh, given.heading);
        const autopilot_mode last = controller->mode;
        now.wants_parking = given.must_park > 0 || orders->alarms.wants_parking;
        now.can_park = true;
        autopilot_orders_assess(orders, (int)given.order, last, estimator, &controller->path, &now);
        controller->mode = autopilot_mode_after(last, &now);
        autopilot_orders_enter(orders, last, controller->mode, estimator, &controller->path);
        counts[autopilot_mode_shown(controller->mode)]++;
        counts[AUTOPILOT_PUMP + 1] += (autopilot_real)orders->alarms.has_turned_up;
        counts[AUTOPILOT_PUMP] += (autopilot_real)orders->parking.is_possible;
        counts[AUTOPILOT_PUMP + 2] += (autopilot_real)estimator->is_parked;
        counts[AUTOPILOT_PUMP + 3] += (autopilot_real)autopilot_heading_sensor_is_used(
            &controller->heading_sensor, estimator, given.sensor, given.had_angles > 0);
    }
    give(bench, counts, sizeof counts);
    give(bench, &estimator->disturbance, offsetof(autopilot_disturbance, is_aloft));
    give_number(bench, orders->wind.speed);
    give_number(bench, autopilot_wind_estimate_settle(&orders->wind));
    give_number(bench, (autopilot_real)orders->parking.must_sway);
    give_number(bench, (autopilot_real)orders->alarms.wants_parking);
    give_number(bench, controller->heading_sensor.disagreement);
    give_number(bench, (autopilot_real)orders->parking.pause);
    give_number(bench, autopilot_orders_heading(orders, AUTOPILOT_MODE_PARKING, given.phi));
    give_number(bench, autopilot_orders_heading(orders, AUTOPILOT_MODE_RETRACTING, given.phi));
    give_number(bench, autopilot_orders_heading(orders, AUTOPILOT_MODE_DIVING, given.phi));
    give_estimates(bench);
}

/* A kite that hangs where it is led, in a wind from elsewhere. */
static void probe_wind_direction_search(workbench *bench)
{
    const int samples = (int)take_number(bench);
    const autopilot_real theta = take_number(bench), slope = take_number(bench);
    autopilot_wind_direction_search search = {0, 0, 0};
    autopilot_real turned = 0;
    for (int sample = 0; sample < samples; sample++) {
        const autopilot_real aside = autopilot_wind_direction_search_side(&search) / 4;
        turned += autopilot_wind_direction_search_step(&search, theta + slope * aside, aside);
    }
    give_number(bench, turned);
    give_number(bench, autopilot_wind_direction_search_side(&search));
}

