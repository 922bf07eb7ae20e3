/*
 * The part of pumping_probe.c that is for parking and pumping. A cycle takes minutes, so one vector
 * stands for a stretch of samples.
 */

/* The filter is placed by hand, and the orders and the alarms play on it. */
static void probe_orders(workbench *bench)
{
    struct {
        pumping_real is_fresh, samples, order, lasting, fresh, is_lost, is_reeling_in, reel_speed;
        pumping_real theta, phi, heading, speed_ratio, sensor, had_angles, must_park;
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
        now.wants_parking = given.must_park > 0 || orders->alarms.wants_parking;
        now.can_park = true;
        pumping_orders_assess(orders, (int)given.order, last, estimator, &controller->path, &now);
        controller->mode = pumping_mode_after(last, &now);
        pumping_orders_enter(orders, last, controller->mode, estimator, &controller->path);
        counts[pumping_mode_shown(controller->mode)]++;
        counts[PUMPING_PUMP + 1] += (pumping_real)orders->alarms.has_turned_up;
        counts[PUMPING_PUMP] += (pumping_real)orders->parking.is_possible;
        counts[PUMPING_PUMP + 2] += (pumping_real)estimator->is_parked;
        counts[PUMPING_PUMP + 3] += (pumping_real)pumping_heading_sensor_is_used(
            &controller->heading_sensor, estimator, given.sensor, given.had_angles > 0);
    }
    give(bench, counts, sizeof counts);
    give(bench, &estimator->disturbance, offsetof(pumping_disturbance, is_aloft));
    give_number(bench, orders->wind.speed);
    give_number(bench, pumping_wind_estimate_settle(&orders->wind));
    give_number(bench, (pumping_real)orders->parking.must_sway);
    give_number(bench, (pumping_real)orders->alarms.wants_parking);
    give_number(bench, controller->heading_sensor.disagreement);
    give_number(bench, (pumping_real)orders->parking.pause);
    give_number(bench, pumping_orders_heading(orders, PUMPING_MODE_PARKING, given.phi));
    give_number(bench, pumping_orders_heading(orders, PUMPING_MODE_RETRACTING, given.phi));
    give_number(bench, pumping_orders_heading(orders, PUMPING_MODE_DIVING, given.phi));
    give_estimates(bench);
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
        pumping_real is_fresh;
        pumping_conditions conditions;
        pumping_real samples, line_length, force, orders[2], drum, creep, depower_effect;
        pumping_real mode, has_force, is_force_lost, is_moving, force_run, force_hold, line_age;
        pumping_real elevation, airspeed, is_ordered, wind, ease, period, effort;
    } given;
    pumping_pumping *pumping = &bench->controller.pumping;
    const pumping_winch *winch = &pumping->winch;
    pumping_real counts[10] = {0}, travel = 0;
    take(bench, &given, sizeof given);
    if (given.is_fresh > 0) {
        memset(pumping, 0, sizeof *pumping);
    }
    for (int i = 0; i < 2 && given.orders[i] >= 0; i++) {
        pumping_winch_order_give(&pumping->order, given.orders[i] > 0);
    }
    pumping_pumping_sample now = {
        .station =
            {
                .mode = (pumping_mode)(int)given.mode,
                .has_force = given.has_force > 0,
                .is_force_lost = given.is_force_lost > 0,
                .is_moving = given.is_moving > 0,
                .force_run = (int)given.force_run,
                .force_hold = (int)given.force_hold,
                .line_age = (int)given.line_age,
                .elevation = given.elevation,
            },
        .is_ordered = given.is_ordered > 0,
        .wind = given.wind,
        .ease = given.ease,
        .period = given.period,
        .effort = given.effort,
    };
    for (int sample = 0; sample < (int)given.samples; sample++) {
        travel += PUMPING_SAMPLE_TIME * (given.drum * winch->reel_speed + given.creep);
        now.station.airspeed = given.airspeed * (1 - winch->reel_speed / (4 * given.wind));
        given.conditions.line_length = given.line_length + travel;
        given.conditions.signal[PUMPING_FORCE] = given.force * pumping_square(now.station.airspeed) /
            (1 + given.depower_effect * winch->depower);
        const pumping_flags status = pumping_pumping_step(pumping, &given.conditions, &now);
        const bool found[] = {status & PUMPING_FORCE_LOST, status & PUMPING_LINE_LENGTH_LOST,
            status & PUMPING_REEL_NOT_FOLLOWING, status & PUMPING_DEPOWER_JAMMED, status & PUMPING_OVERLOAD,
            status & PUMPING_LINE_SLACK, status & PUMPING_ON_GROUND, status & PUMPING_WINCH_HELD,
            pumping->must_retract, pumping->must_park};
        for (int i = 0; i < 10; i++) {
            counts[i] += (pumping_real)found[i];
        }
    }
    pumping_station station;
    pumping_model_station(&given.conditions, &station);
    const pumping_reel_out_search *search = &pumping->search;
    const pumping_force_model *model = &pumping->monitor.force_model;
    const pumping_real final[] = {travel, winch->reel_speed, winch->depower, pumping_winch_force(winch),
        search->root, search->speed, pumping_reel_out_search_speed(search, station.max_force, 1, 0),
        pumping->monitor.reel.error, pumping_force_model_predict(model, 1, 1), model->effect,
        model->learnt_time};
    give(bench, counts, sizeof counts);
    give(bench, final, sizeof final);
}
