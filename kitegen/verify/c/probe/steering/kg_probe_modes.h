/*
 * The part of kg_probe.c that is for parking and pumping. A cycle takes minutes, so one vector
 * stands for a stretch of samples.
 */

/* The filter is placed by hand, and the orders and the alarms play on it. */
static void probe_orders(workbench *bench)
{
    struct {
        kg_real is_fresh, samples, order, lasting, fresh, is_lost, is_reeling_in, reel_speed;
        kg_real theta, phi, heading, speed_ratio, sensor, had_angles, must_park;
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
#if KG_HAS_KINEMATIC
    if (!kg_estimator_is_aloft(estimator)) {
        kg_wind_estimate_update(
            &orders->wind, estimator, &controller->path, given.reel_speed, given.is_fresh > 0);
    }
#endif
    for (int sample = 0; sample < (int)given.samples; sample++) {
        kg_alarm_history_note(
            &orders->alarms, (kg_status)given.lasting, (kg_status)given.fresh, given.heading);
        const kg_mode last = controller->mode;
        now.wants_parking = given.must_park > 0 || orders->alarms.wants_parking;
        now.can_park = true;
        kg_orders_assess(orders, (int)given.order, last, estimator, &controller->path, &now);
        controller->mode = kg_mode_after(last, &now);
        kg_orders_enter(orders, last, controller->mode, estimator, &controller->path);
        counts[kg_mode_shown(controller->mode)]++;
        counts[KG_PUMP + 1] += (kg_real)orders->alarms.has_turned_up;
#if KG_HAS_KINEMATIC
        counts[KG_PUMP] += (kg_real)orders->parking.is_possible;
        counts[KG_PUMP + 2] += (kg_real)estimator->is_parked;
        counts[KG_PUMP + 3] += (kg_real)kg_heading_sensor_is_used(
            &controller->heading_sensor, estimator, given.sensor, given.had_angles > 0);
#endif
    }
    give(bench, counts, sizeof counts);
#if KG_HAS_KINEMATIC
    give(bench, &estimator->disturbance, offsetof(kg_disturbance, is_aloft));
    give_number(bench, orders->wind.speed);
    give_number(bench, kg_wind_estimate_settle(&orders->wind));
    give_number(bench, (kg_real)orders->parking.must_sway);
    give_number(bench, (kg_real)orders->alarms.wants_parking);
    give_number(bench, controller->heading_sensor.disagreement);
    give_number(bench, (kg_real)orders->parking.pause);
#else
    give_number(bench, (kg_real)kg_estimator_is_aloft(estimator));
    give_number(bench, estimator->motion[KG_HEADING]);
    give_number(bench, (kg_real)orders->alarms.wants_parking);
#endif
    give_number(bench, kg_orders_heading(orders, KG_MODE_PARKING, given.phi));
    give_number(bench, kg_orders_heading(orders, KG_MODE_RETRACTING, given.phi));
    give_number(bench, kg_orders_heading(orders, KG_MODE_DIVING, given.phi));
    give_estimates(bench);
}

#if KG_HAS_KINEMATIC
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
#endif

#if KG_HAS_PUMPING
/* The force answers to the reel speed and the depower, and the line to the reel speed. */
static void probe_winch(workbench *bench)
{
    struct {
        kg_real is_fresh;
        kg_conditions conditions;
        kg_real samples, line_length, force, orders[2], drum, creep, depower_effect;
        kg_real mode, has_force, is_force_lost, is_moving, force_run, force_hold, line_age;
        kg_real elevation, airspeed, is_ordered, wind, ease, period, effort;
    } given;
    kg_pumping *pumping = &bench->controller.pumping;
    const kg_winch *winch = &pumping->winch;
    kg_real counts[10] = {0}, travel = 0;
    take(bench, &given, sizeof given);
    if (given.is_fresh > 0) {
        memset(pumping, 0, sizeof *pumping);
    }
    for (int i = 0; i < 2 && given.orders[i] >= 0; i++) {
        kg_winch_order_give(&pumping->order, given.orders[i] > 0);
    }
    kg_pumping_sample now = {
        .station =
            {
                .mode = (kg_mode)(int)given.mode,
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
        travel += KG_SAMPLE_TIME * (given.drum * winch->reel_speed + given.creep);
        now.station.airspeed = given.airspeed * (1 - winch->reel_speed / (4 * given.wind));
        given.conditions.line_length = given.line_length + travel;
        given.conditions.signal[KG_FORCE] = given.force * kg_square(now.station.airspeed) /
            (1 + given.depower_effect * winch->depower);
        const kg_flags status = kg_pumping_step(pumping, &given.conditions, &now);
        const bool found[] = {status & KG_FORCE_LOST, status & KG_LINE_LENGTH_LOST,
            status & KG_REEL_NOT_FOLLOWING, status & KG_DEPOWER_JAMMED, status & KG_OVERLOAD,
            status & KG_LINE_SLACK, status & KG_ON_GROUND, status & KG_WINCH_HELD,
            pumping->must_retract, pumping->must_park};
        for (int i = 0; i < 10; i++) {
            counts[i] += (kg_real)found[i];
        }
    }
    kg_station station;
    kg_model_station(&given.conditions, &station);
    const kg_reel_out_search *search = &pumping->search;
    const kg_force_model *model = &pumping->monitor.force_model;
    const kg_real final[] = {travel, winch->reel_speed, winch->depower, kg_winch_force(winch),
        search->root, search->speed, kg_reel_out_search_speed(search, station.max_force, 1, 0),
        pumping->monitor.reel.error, kg_force_model_predict(model, 1, 1), model->effect,
        model->learnt_time};
    give(bench, counts, sizeof counts);
    give(bench, final, sizeof final);
}
#endif
