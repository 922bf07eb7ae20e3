/*
 * The part of kg_probe.c that is for the blocks which guard a flight.
 *
 * These need seconds of input to reach a verdict. So one vector stands for a stretch of samples
 * along straight lines, and its outputs are sums over the stretch.
 */

/* Noise that spans several steps of a sensor's resolution. It is zero in the first sample. */
static kg_real noise_steps(int sample)
{
    return (kg_real)((sample * sample + sample / 3 + 3) % 7 - 3);
}

static void probe_screen(workbench *bench)
{
    struct {
        kg_real is_fresh, samples, hold;
        kg_real start[4], slope[4], jitter[4], noise[4]; /* of theta, phi, length and heading */
        kg_real has_heading, applied_steering, most_steering;
    } given;
    kg_screen *screen = &bench->controller.screen;
    kg_real sums[15] = {0};
    kg_expectation expected;
    take(bench, &given, sizeof given);
    take(bench, &expected, offsetof(kg_expectation, carried) + sizeof expected.carried);
#if KG_HAS_PARKING
    expected.is_aloft = take_number(bench) > 0;
#else
    (void)take_number(bench);
#endif
    if (given.is_fresh > 0) {
        memset(screen, 0, sizeof *screen);
    }
    for (int sample = 0; sample < (int)given.samples; sample++) {
        const int held = sample - sample % (int)given.hold;
        kg_real read[4];
        for (int i = 0; i < 4; i++) {
            read[i] = given.start[i] + (kg_real)held * given.slope[i] +
                (sample % 2 == 1 ? given.jitter[i] : 0) + noise_steps(held) * given.noise[i];
        }
        const kg_input input = {.theta = read[0],
            .phi = read[1],
            .line_length = read[2],
            .heading = read[3],
            .applied_steering = given.applied_steering,
            .has_heading = given.has_heading > 0,
            .has_applied_steering = true};
        const kg_readings usable = kg_screen_input(screen, &input, &expected, given.most_steering);
        const bool found[] = {usable.status & KG_BAD_MEASUREMENT,
            usable.status & KG_MEASUREMENT_JUMP, usable.status & KG_MEASUREMENT_LOST,
            usable.status & KG_MEASUREMENT_FROZEN, usable.status & KG_MEASUREMENT_BIASED,
            usable.status & KG_HEADING_LOST, usable.has_angles, usable.is_live[0],
            usable.is_live[1], usable.has_line_length, usable.has_heading,
            usable.has_applied_steering, usable.has_moved};
        for (int i = 0; i < 13; i++) {
            sums[i] += (kg_real)found[i];
        }
        sums[13] = usable.has_angles ? usable.angles[0] : sums[13];
        sums[14] = usable.has_angles ? usable.angles[1] : sums[14];
    }
    const kg_crosscheck *check = &screen->crosscheck;
    const kg_real evidence[] = {screen->elevation_error, screen->elevation_doubt,
        screen->turned_in_place, screen->unseen_climb, check->velocity[0], check->velocity[1],
        check->pointing[0], check->pointing[1], check->climb, check->usual_square,
        check->mean_ratio};
    give(bench, sums, sizeof sums);
    give(bench, evidence, sizeof evidence);
    for (int i = 0; i < 3; i++) {
        give_number(bench, screen->stuck[i].step);
        give_number(bench, screen->stuck[i].noise_score);
    }
}

#if KG_HAS_SIGNALS
static void probe_signals(workbench *bench)
{
    struct {
        kg_real is_fresh, samples, hold, is_given;
        kg_real start[KG_SIGNALS], noise[KG_SIGNALS];
    } given;
    kg_signals *signals = &bench->signals;
    const kg_conditions nominal = kg_nominal_conditions(kg_default_parameters());
    kg_conditions now = nominal, lasting = nominal;
    kg_real sums[4] = {0};
    take(bench, &given, sizeof given);
    if (given.is_fresh > 0) {
        memset(signals, 0, sizeof *signals);
    }
    for (int sample = 0; sample < (int)given.samples; sample++) {
        kg_input input = {0};
        kg_real value[KG_READINGS] = {0};
        bool is_given[KG_READINGS] = {false};
        for (int i = 0; i < KG_SIGNALS; i++) {
            value[i] =
                given.start[i] + noise_steps(sample - sample % (int)given.hold) * given.noise[i];
            is_given[i] = given.is_given > 0;
        }
        kg_give_signals(&input, value, is_given);
        const kg_flags status = kg_signals_take(signals, &input, &now);
        sums[0] += (kg_real)((status & KG_BAD_MEASUREMENT) != 0);
        sums[1] += (kg_real)((status & KG_MEASUREMENT_JUMP) != 0);
        sums[2] += (kg_real)((status & KG_MEASUREMENT_FROZEN) != 0);
    }
    kg_signals_lasting(signals, &lasting);
    sums[3] = (kg_real)kg_signals_differ(&nominal, &lasting);
    give(bench, sums, sizeof sums);
    give(bench, now.signal, sizeof now.signal);
    give(bench, lasting.signal, sizeof lasting.signal);
}
#endif

static void probe_monitor(workbench *bench)
{
    kg_monitor *monitor = &bench->controller.monitor;
    kg_flight now;
    kg_real slope[3], sums[7] = {0};
    if (take_number(bench) > 0) {
        kg_monitor_pause(monitor);
    }
    const int samples = (int)take_number(bench);
    take(bench, slope, sizeof slope);
    take(bench, &now, offsetof(kg_flight, is_saturated));
    now.is_saturated = take_number(bench) > 0;
    now.is_seen_well = take_number(bench) > 0;
    for (int sample = 0; sample < samples; sample++) {
        now.theta += slope[0];
        now.aside += slope[1];
        now.heading += slope[2];
        const kg_flags alarms = kg_monitor_watch(monitor, &now);
        const bool found[] = {alarms & KG_NOT_FOLLOWING, alarms & KG_SATURATED,
            alarms & KG_STEERING_REVERSED, alarms & KG_LINES_TWISTED, alarms & KG_GROUND_AHEAD,
            monitor->alarms != KG_OK, kg_monitor_must_climb(monitor)};
        for (int i = 0; i < 7; i++) {
            sums[i] += (kg_real)found[i];
        }
    }
    give(bench, sums, sizeof sums);
    give_number(bench, kg_climb_heading(now.aside));
    give_number(bench, kg_way_up(now.heading, 4 * now.steered_rate, now.fastest_turn));
    give_number(bench, monitor->steered_steered);
    give_number(bench, monitor->steered_turned);
    give_number(bench, monitor->turned_turned);
    give_number(bench, monitor->saturated);
}

/* The monitor's inputs, for the flight as it stands. */
static void probe_monitor_inputs(workbench *bench)
{
    const kg_readings readings = {.status = KG_OK};
    kg_real way_up;
    const kg_flight flight = monitor_inputs(&bench->controller, &readings, &way_up);
    give(bench, &flight, offsetof(kg_flight, is_saturated));
    give_number(bench, (kg_real)flight.is_saturated);
    give_number(bench, (kg_real)flight.is_seen_well);
    give_number(bench, way_up);
}

/* What follows from one mode, for every combination of events. */
static void probe_modes(workbench *bench)
{
    const kg_mode mode = (kg_mode)(int)take_number(bench);
#if KG_HAS_PARKING
    for (unsigned bits = 0; bits < 256; bits++) {
        const kg_events events = {
            bits & 128, bits & 64, bits & 32, bits & 16, bits & 8, bits & 4, bits & 2, bits & 1};
#else
    for (unsigned bits = 0; bits < 32; bits++) {
        const kg_events events = {bits & 16, bits & 8, bits & 4, bits & 2, bits & 1};
#endif
        give_number(bench, (kg_real)kg_mode_next(mode, &events));
    }
    give_number(bench, (kg_real)kg_mode_status(mode));
    give_number(bench, (kg_real)kg_mode_is_guided(mode));
    give_number(bench, (kg_real)kg_mode_is_neutral(mode));
    give_number(bench, (kg_real)kg_mode_shown(mode));
}

/* Every call, on a controller that has been freed and on one that is all zeros. Then starts it. */
static void probe_unready(workbench *bench)
{
    kg_controller *controller = &bench->controller;
    const kg_parameters parameters = kg_default_parameters();
    const kg_input input = {
        .theta = kg_initial_state[0], .line_length = KG_NOMINAL_LINE_LENGTH, .has_heading = true};
    for (int round = 0; round < 2; round++) {
        kg_output output = {.steering = 1, .ok = true};
        kg_real state[KG_STATES] = {0};
        kg_free(controller);
        (kg_step)(controller, &input, &output); /* In brackets, the self-test does not time it. */
        give_number(bench, (kg_real)output.status);
        give_number(bench, (kg_real)kg_reset(controller, NULL, false));
        give_number(bench, (kg_real)kg_set_parameters(controller, &parameters));
        give_number(bench, (kg_real)kg_post_parameters(controller, &parameters));
#if KG_HAS_WINCH
        give_number(
            bench, (kg_real)(kg_set_mode(controller, KG_FIGURE) & kg_set_winch(controller, false)));
#else
        give_number(bench, (kg_real)kg_set_mode(controller, KG_FIGURE));
#endif
        give_number(bench, (kg_real)(output.ok || kg_get_plan(controller, &bench->plan)));
        give_number(bench, output.steering);
        give_number(bench, (kg_real)kg_get_path(controller, NULL, 0));
        kg_forecast(controller, 1, 0, state);
        give(bench, state, sizeof state);
#if KG_HAS_GENERAL
        const kg_states states = kg_get_states(controller);
        give(bench, &states, sizeof states);
#endif
        memset(controller, 0, sizeof *controller);
    }
    give_number(bench, (kg_real)kg_init(controller));
}

/* Steps without line angles until the path is stale, and counts the failures that it took. */
static void probe_stale_path(workbench *bench)
{
    const kg_input input = {.theta = (kg_real)NAN, .line_length = KG_NOMINAL_LINE_LENGTH};
    kg_output output = {0};
    int failures = 0;
    for (int steps = (int)take_number(bench); steps > 0 && !(output.status & KG_PATH_STALE);
        steps--) {
        (kg_step)(&bench->controller, &input, &output);
        failures += (output.status & KG_PATH_FAILED) != 0;
    }
    give_number(bench, (kg_real)(output.status & KG_PATH_STALE));
    give_number(bench, (kg_real)failures);
}
