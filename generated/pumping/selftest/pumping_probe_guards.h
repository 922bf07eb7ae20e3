/*
 * The part of pumping_probe.c that is for the blocks which guard a flight.
 *
 * These need seconds of input to reach a verdict. So one vector stands for a stretch of samples
 * along straight lines, and its outputs are sums over the stretch.
 */

/* Noise that spans several steps of a sensor's resolution. It is zero in the first sample. */
static pumping_real noise_steps(int sample)
{
    return (pumping_real)((sample * sample + sample / 3 + 3) % 7 - 3);
}

static void probe_screen(workbench *bench)
{
    struct {
        pumping_real is_fresh, samples, hold;
        pumping_real start[4], slope[4], jitter[4], noise[4]; /* of theta, phi, length and heading */
        pumping_real has_heading, applied_steering, most_steering;
    } given;
    pumping_screen *screen = &bench->controller.screen;
    pumping_real sums[15] = {0};
    pumping_expectation expected;
    take(bench, &given, sizeof given);
    take(bench, &expected, offsetof(pumping_expectation, carried) + sizeof expected.carried);
    expected.is_aloft = take_number(bench) > 0;
    if (given.is_fresh > 0) {
        memset(screen, 0, sizeof *screen);
    }
    for (int sample = 0; sample < (int)given.samples; sample++) {
        const int held = sample - sample % (int)given.hold;
        pumping_real read[4];
        for (int i = 0; i < 4; i++) {
            read[i] = given.start[i] + (pumping_real)held * given.slope[i] +
                (sample % 2 == 1 ? given.jitter[i] : 0) + noise_steps(held) * given.noise[i];
        }
        const pumping_input input = {.theta = read[0],
            .phi = read[1],
            .line_length = read[2],
            .heading = read[3],
            .applied_steering = given.applied_steering,
            .has_heading = given.has_heading > 0,
            .has_applied_steering = true};
        const pumping_readings usable = pumping_screen_input(screen, &input, &expected, given.most_steering);
        const bool found[] = {usable.status & PUMPING_BAD_MEASUREMENT,
            usable.status & PUMPING_MEASUREMENT_JUMP, usable.status & PUMPING_MEASUREMENT_LOST,
            usable.status & PUMPING_MEASUREMENT_FROZEN, usable.status & PUMPING_MEASUREMENT_BIASED,
            usable.status & PUMPING_HEADING_LOST, usable.has_angles, usable.is_live[0],
            usable.is_live[1], usable.has_line_length, usable.has_heading,
            usable.has_applied_steering, usable.has_moved};
        for (int i = 0; i < 13; i++) {
            sums[i] += (pumping_real)found[i];
        }
        sums[13] = usable.has_angles ? usable.angles[0] : sums[13];
        sums[14] = usable.has_angles ? usable.angles[1] : sums[14];
    }
    const pumping_crosscheck *check = &screen->crosscheck;
    const pumping_real evidence[] = {screen->elevation_error, screen->elevation_doubt,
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

static void probe_signals(workbench *bench)
{
    struct {
        pumping_real is_fresh, samples, hold, is_given;
        pumping_real start[PUMPING_SIGNALS], noise[PUMPING_SIGNALS];
    } given;
    pumping_signals *signals = &bench->signals;
    const pumping_conditions nominal = pumping_nominal_conditions(pumping_default_parameters());
    pumping_conditions now = nominal, lasting = nominal;
    pumping_real sums[4] = {0};
    take(bench, &given, sizeof given);
    if (given.is_fresh > 0) {
        memset(signals, 0, sizeof *signals);
    }
    for (int sample = 0; sample < (int)given.samples; sample++) {
        pumping_input input = {0};
        pumping_real value[PUMPING_READINGS] = {0};
        bool is_given[PUMPING_READINGS] = {false};
        for (int i = 0; i < PUMPING_SIGNALS; i++) {
            value[i] =
                given.start[i] + noise_steps(sample - sample % (int)given.hold) * given.noise[i];
            is_given[i] = given.is_given > 0;
        }
        pumping_give_signals(&input, value, is_given);
        const pumping_flags status = pumping_signals_take(signals, &input, &now);
        sums[0] += (pumping_real)((status & PUMPING_BAD_MEASUREMENT) != 0);
        sums[1] += (pumping_real)((status & PUMPING_MEASUREMENT_JUMP) != 0);
        sums[2] += (pumping_real)((status & PUMPING_MEASUREMENT_FROZEN) != 0);
    }
    pumping_signals_lasting(signals, &lasting);
    sums[3] = (pumping_real)pumping_signals_differ(&nominal, &lasting);
    give(bench, sums, sizeof sums);
    give(bench, now.signal, sizeof now.signal);
    give(bench, lasting.signal, sizeof lasting.signal);
}

static void probe_monitor(workbench *bench)
{
    pumping_monitor *monitor = &bench->controller.monitor;
    pumping_flight now;
    pumping_real slope[3], sums[7] = {0};
    if (take_number(bench) > 0) {
        pumping_monitor_pause(monitor);
    }
    const int samples = (int)take_number(bench);
    take(bench, slope, sizeof slope);
    take(bench, &now, offsetof(pumping_flight, is_saturated));
    now.is_saturated = take_number(bench) > 0;
    now.is_seen_well = take_number(bench) > 0;
    for (int sample = 0; sample < samples; sample++) {
        now.theta += slope[0];
        now.aside += slope[1];
        now.heading += slope[2];
        const pumping_flags alarms = pumping_monitor_watch(monitor, &now);
        const bool found[] = {alarms & PUMPING_NOT_FOLLOWING, alarms & PUMPING_SATURATED,
            alarms & PUMPING_STEERING_REVERSED, alarms & PUMPING_LINES_TWISTED, alarms & PUMPING_GROUND_AHEAD,
            monitor->alarms != PUMPING_OK, pumping_monitor_must_climb(monitor)};
        for (int i = 0; i < 7; i++) {
            sums[i] += (pumping_real)found[i];
        }
    }
    give(bench, sums, sizeof sums);
    give_number(bench, pumping_climb_heading(now.aside));
    give_number(bench, pumping_way_up(now.heading, 4 * now.steered_rate, now.fastest_turn));
    give_number(bench, monitor->steered_steered);
    give_number(bench, monitor->steered_turned);
    give_number(bench, monitor->turned_turned);
    give_number(bench, monitor->saturated);
}

/* The monitor's inputs, for the flight as it stands. */
static void probe_monitor_inputs(workbench *bench)
{
    const pumping_readings readings = {.status = PUMPING_OK};
    pumping_real way_up;
    const pumping_flight flight = monitor_inputs(&bench->controller, &readings, &way_up);
    give(bench, &flight, offsetof(pumping_flight, is_saturated));
    give_number(bench, (pumping_real)flight.is_saturated);
    give_number(bench, (pumping_real)flight.is_seen_well);
    give_number(bench, way_up);
}

/* What follows from one mode, for every combination of events. */
static void probe_modes(workbench *bench)
{
    const pumping_mode mode = (pumping_mode)(int)take_number(bench);
    for (unsigned bits = 0; bits < 256; bits++) {
        const pumping_events events = {
            bits & 128, bits & 64, bits & 32, bits & 16, bits & 8, bits & 4, bits & 2, bits & 1};
        give_number(bench, (pumping_real)pumping_mode_next(mode, &events));
    }
    give_number(bench, (pumping_real)pumping_mode_status(mode));
    give_number(bench, (pumping_real)pumping_mode_is_guided(mode));
    give_number(bench, (pumping_real)pumping_mode_is_neutral(mode));
    give_number(bench, (pumping_real)pumping_mode_shown(mode));
}

/* Every call, on a controller that has been freed and on one that is all zeros. Then starts it. */
static void probe_unready(workbench *bench)
{
    pumping_controller *controller = &bench->controller;
    const pumping_parameters parameters = pumping_default_parameters();
    const pumping_input input = {
        .theta = pumping_initial_state[0], .line_length = PUMPING_NOMINAL_LINE_LENGTH, .has_heading = true};
    for (int round = 0; round < 2; round++) {
        pumping_output output = {.steering = 1, .ok = true};
        pumping_real state[PUMPING_STATES] = {0};
        pumping_free(controller);
        (pumping_step)(controller, &input, &output); /* In brackets, the self-test does not time it. */
        give_number(bench, (pumping_real)output.status);
        give_number(bench, (pumping_real)pumping_reset(controller, NULL, false));
        give_number(bench, (pumping_real)pumping_set_parameters(controller, &parameters));
        give_number(bench, (pumping_real)pumping_post_parameters(controller, &parameters));
        give_number(
            bench, (pumping_real)(pumping_set_mode(controller, PUMPING_FIGURE) & pumping_set_winch(controller, false)));
        give_number(bench, (pumping_real)(output.ok || pumping_get_plan(controller, &bench->plan)));
        give_number(bench, output.steering);
        give_number(bench, (pumping_real)pumping_get_path(controller, NULL, 0));
        pumping_forecast(controller, 1, 0, state);
        give(bench, state, sizeof state);
        memset(controller, 0, sizeof *controller);
    }
    give_number(bench, (pumping_real)pumping_init(controller));
}

/* Steps without line angles until the path is stale, and counts the failures that it took. */
static void probe_stale_path(workbench *bench)
{
    const pumping_input input = {.theta = (pumping_real)NAN, .line_length = PUMPING_NOMINAL_LINE_LENGTH};
    pumping_output output = {0};
    int failures = 0;
    for (int steps = (int)take_number(bench); steps > 0 && !(output.status & PUMPING_PATH_STALE);
        steps--) {
        (pumping_step)(&bench->controller, &input, &output);
        failures += (output.status & PUMPING_PATH_FAILED) != 0;
    }
    give_number(bench, (pumping_real)(output.status & PUMPING_PATH_STALE));
    give_number(bench, (pumping_real)failures);
}
