/*
 * The part of kg_probe.c that is for parking and pumping. A cycle takes minutes, so one vector
 * stands for a stretch of samples.
 */

/* The filter is placed by hand, and the orders and the alarms play on it. */
static void probe_orders(workbench *bench)
{
    struct {
        kg_real is_fresh, samples, order, lasting, fresh, is_lost, is_reeling_in, reel_speed;
        kg_real theta, phi, heading, speed_ratio, sensor, had_angles;
    } given;
    kg_controller *controller = &bench->controller;
    kg_estimator *estimator = &controller->estimator;
    kg_orders *orders = &controller->orders;
    kg_real counts[KG_PUMP + 4] = {0};
    take(bench, &given, sizeof given);
    if (given.is_fresh > 0) {
        kg_reset(controller, NULL, true);
    }
    kg_situation now = {.has_heading = true,
        .is_lost = given.is_lost > 0,
        .must_retract = given.is_reeling_in > 0,
        .committed_heading = given.sensor};
    estimator->motion[0] = given.theta;
    estimator->motion[1] = given.phi;
    estimator->motion[KG_HEADING] = given.heading;
    estimator->settled.speed_ratio = given.speed_ratio;
    if (!kg_estimator_is_aloft(estimator)) {
        kg_wind_estimate_update(
            &orders->wind, estimator, &controller->path, given.reel_speed, given.is_fresh > 0);
    }
    for (int sample = 0; sample < (int)given.samples; sample++) {
        kg_alarm_history_note(
            &orders->alarms, (kg_status)given.lasting, (kg_status)given.fresh, given.heading);
        const kg_mode last = controller->mode;
        kg_orders_assess(orders, (int)given.order, last, estimator, &controller->path, &now);
        controller->mode = kg_mode_after(last, &now);
        kg_orders_enter(orders, last, controller->mode, estimator, &controller->path);
        counts[kg_mode_shown(controller->mode)]++;
        counts[KG_PUMP] += (kg_real)orders->parking.is_possible;
        counts[KG_PUMP + 1] += (kg_real)orders->alarms.has_turned_up;
        counts[KG_PUMP + 2] += (kg_real)estimator->is_parked;
        counts[KG_PUMP + 3] += (kg_real)kg_heading_sensor_is_used(
            &controller->heading_sensor, estimator, given.sensor, given.had_angles > 0);
    }
    give(bench, counts, sizeof counts);
    give(bench, &estimator->disturbance, offsetof(kg_disturbance, is_aloft));
    give_number(bench, orders->wind.speed);
    give_number(bench, kg_orders_heading(orders, controller->mode, given.phi));
}

/* A kite that hangs where it is led, in a wind from elsewhere. */
static void probe_wind_direction_search(workbench *bench)
{
    const int samples = (int)take_number(bench);
    const kg_real theta = take_number(bench), slope = take_number(bench);
    kg_wind_direction_search search = {0, 0, 0};
    kg_real turned = 0;
    for (int sample = 0; sample < samples; sample++) {
        const kg_real aside = kg_wind_direction_search_side(&search) / 4;
        turned += kg_wind_direction_search_step(&search, theta + slope * aside, aside);
    }
    give_number(bench, turned);
    give_number(bench, kg_wind_direction_search_side(&search));
}

#if KG_HAS_PUMPING
/* The force answers to the reel speed and the depower, and the line to the reel speed. */
static void probe_winch(workbench *bench)
{
    struct {
        kg_real is_fresh, samples, mode, is_ordered, has_force, wind, ease, phase, period,
            elevation, effort;
        kg_real line_length, force;
    } given;
    kg_pumping *pumping = &bench->controller.pumping;
    kg_conditions conditions = kg_nominal_conditions(kg_default_parameters());
    take(bench, &given, sizeof given);
    if (given.is_fresh > 0) {
        memset(pumping, 0, sizeof *pumping);
    }
    const kg_pumping_sample now = {(kg_mode)(int)given.mode, given.is_ordered > 0,
        given.has_force > 0, given.wind, given.ease, given.phase, given.period, given.elevation,
        given.effort};
    conditions.line_length = given.line_length;
    for (int sample = 0; sample < (int)given.samples; sample++) {
        const kg_real left = 1 - pumping->winch.reel_speed / (4 * given.wind);
        conditions.signal[KG_FORCE] = given.force * kg_square(left) / (1 + pumping->winch.depower);
        kg_pumping_step(pumping, &conditions, &now);
    }
    give_number(bench, pumping->winch.reel_speed);
    give_number(bench, pumping->winch.depower);
    give_number(bench, (kg_real)pumping->must_retract);
}
#endif
