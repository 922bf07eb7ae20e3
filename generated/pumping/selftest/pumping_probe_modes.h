/*
 * The part of pumping_probe.c that is for parking and pumping. A cycle takes minutes, so one vector
 * stands for a stretch of samples.
 */

/* The filter is placed by hand, and the orders and the alarms play on it. */
static void probe_orders(workbench *bench)
{
    struct {
        pumping_real is_fresh, samples, order, lasting, fresh, is_lost, is_reeling_in, reel_speed;
        pumping_real theta, phi, heading, speed_ratio, sensor, had_angles;
    } given;
    pumping_controller *controller = &bench->controller;
    pumping_estimator *estimator = &controller->estimator;
    pumping_orders *orders = &controller->orders;
    pumping_real counts[PUMPING_PUMP + 4] = {0};
    take(bench, &given, sizeof given);
    if (given.is_fresh > 0) {
        pumping_reset(controller, NULL, true);
    }
    pumping_situation now = {.has_heading = true,
        .is_lost = given.is_lost > 0,
        .must_retract = given.is_reeling_in > 0,
        .committed_heading = given.sensor};
    estimator->motion[0] = given.theta;
    estimator->motion[1] = given.phi;
    estimator->motion[PUMPING_HEADING] = given.heading;
    estimator->settled.speed_ratio = given.speed_ratio;
    if (!pumping_estimator_is_aloft(estimator)) {
        pumping_wind_estimate_update(
            &orders->wind, estimator, &controller->path, given.reel_speed, given.is_fresh > 0);
    }
    for (int sample = 0; sample < (int)given.samples; sample++) {
        pumping_alarm_history_note(
            &orders->alarms, (pumping_status)given.lasting, (pumping_status)given.fresh, given.heading);
        const pumping_mode last = controller->mode;
        pumping_orders_assess(orders, (int)given.order, last, estimator, &controller->path, &now);
        controller->mode = pumping_mode_after(last, &now);
        pumping_orders_enter(orders, last, controller->mode, estimator, &controller->path);
        counts[pumping_mode_shown(controller->mode)]++;
        counts[PUMPING_PUMP] += (pumping_real)orders->parking.is_possible;
        counts[PUMPING_PUMP + 1] += (pumping_real)orders->alarms.has_turned_up;
        counts[PUMPING_PUMP + 2] += (pumping_real)estimator->is_parked;
        counts[PUMPING_PUMP + 3] += (pumping_real)pumping_heading_sensor_is_used(
            &controller->heading_sensor, estimator, given.sensor, given.had_angles > 0);
    }
    give(bench, counts, sizeof counts);
    give(bench, &estimator->disturbance, offsetof(pumping_disturbance, is_aloft));
    give_number(bench, orders->wind.speed);
    give_number(bench, pumping_orders_heading(orders, controller->mode, given.phi));
}

/* A kite that hangs where it is led, in a wind from elsewhere. */
static void probe_wind_direction_search(workbench *bench)
{
    const int samples = (int)take_number(bench);
    const pumping_real theta = take_number(bench), slope = take_number(bench);
    pumping_wind_direction_search search = {0, 0, 0};
    pumping_real turned = 0;
    for (int sample = 0; sample < samples; sample++) {
        const pumping_real aside = pumping_wind_direction_search_side(&search) / 4;
        turned += pumping_wind_direction_search_step(&search, theta + slope * aside, aside);
    }
    give_number(bench, turned);
    give_number(bench, pumping_wind_direction_search_side(&search));
}

/* The force answers to the reel speed and the depower, and the line to the reel speed. */
static void probe_winch(workbench *bench)
{
    struct {
        pumping_real is_fresh, samples, mode, is_ordered, has_force, wind, ease, phase, period,
            elevation, effort;
        pumping_real line_length, force;
    } given;
    pumping_pumping *pumping = &bench->controller.pumping;
    pumping_conditions conditions = pumping_nominal_conditions(pumping_default_parameters());
    take(bench, &given, sizeof given);
    if (given.is_fresh > 0) {
        memset(pumping, 0, sizeof *pumping);
    }
    const pumping_pumping_sample now = {(pumping_mode)(int)given.mode, given.is_ordered > 0,
        given.has_force > 0, given.wind, given.ease, given.phase, given.period, given.elevation,
        given.effort};
    conditions.line_length = given.line_length;
    for (int sample = 0; sample < (int)given.samples; sample++) {
        const pumping_real left = 1 - pumping->winch.reel_speed / (4 * given.wind);
        conditions.signal[PUMPING_FORCE] = given.force * pumping_square(left) / (1 + pumping->winch.depower);
        pumping_pumping_step(pumping, &conditions, &now);
    }
    give_number(bench, pumping->winch.reel_speed);
    give_number(bench, pumping->winch.depower);
    give_number(bench, (pumping_real)pumping->must_retract);
}
