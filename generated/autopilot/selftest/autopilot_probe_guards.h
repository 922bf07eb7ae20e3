/*
 * The part of autopilot_probe.c that is for the blocks which guard a flight.
 *
 * These need seconds of input to reach a verdict. So one vector stands for a stretch of samples
 * along straight lines, and its outputs are sums over the stretch.
 */

/* Noise that spans several steps of a sensor's resolution. It is zero in the first sample. */
static autopilot_real noise_steps(int sample)
{
    return (autopilot_real)((sample * sample + sample / 3 + 3) % 7 - 3);
}

static void probe_screen(workbench *bench)
{
    struct {
        autopilot_real is_fresh, samples, hold;
        autopilot_real start[4], slope[4], jitter[4], noise[4]; /* of theta, phi, length and heading */
        autopilot_real has_heading, applied_steering, most_steering;
    } given;
    autopilot_screen *screen = &bench->controller.screen;
    autopilot_real sums[15] = {0};
    autopilot_expectation expected;
    take(bench, &given, sizeof given);
    take(bench, &expected, offsetof(autopilot_expectation, carried) + sizeof expected.carried);
    expected.is_aloft = take_number(bench) > 0;
    if (given.is_fresh > 0) {
        memset(screen, 0, sizeof *screen);
    }
    for (int sample = 0; sample < (int)given.samples; sample++) {
        const int held = sample - sample % (int)given.hold;
        autopilot_real read[4];
        for (int i = 0; i < 4; i++) {
            read[i] = given.start[i] + (autopilot_real)held * given.slope[i] +
                (sample % 2 == 1 ? given.jitter[i] : 0) + noise_steps(held) * given.noise[i];
        }
        const autopilot_input input = {.theta = read[0],
            .phi = read[1],
            .line_length = read[2],
            .heading = read[3],
            .applied_steering = given.applied_steering,
            .has_heading = given.has_heading > 0,
            .has_applied_steering = true};
        const autopilot_readings usable = autopilot_screen_input(screen, &input, &expected, given.most_steering);
        const bool found[] = {usable.status & AUTOPILOT_BAD_MEASUREMENT,
            usable.status & AUTOPILOT_MEASUREMENT_JUMP, usable.status & AUTOPILOT_MEASUREMENT_LOST,
            usable.status & AUTOPILOT_MEASUREMENT_FROZEN, usable.status & AUTOPILOT_MEASUREMENT_BIASED,
            usable.status & AUTOPILOT_HEADING_LOST, usable.has_angles, usable.is_live[0],
            usable.is_live[1], usable.has_line_length, usable.has_heading,
            usable.has_applied_steering, usable.has_moved};
        for (int i = 0; i < 13; i++) {
            sums[i] += (autopilot_real)found[i];
        }
        sums[13] = usable.has_angles ? usable.angles[0] : sums[13];
        sums[14] = usable.has_angles ? usable.angles[1] : sums[14];
    }
    const autopilot_crosscheck *check = &screen->crosscheck;
    const autopilot_real evidence[] = {screen->elevation_error, screen->elevation_doubt,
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

static void probe_monitor(workbench *bench)
{
    autopilot_monitor *monitor = &bench->controller.monitor;
    autopilot_flight now;
    autopilot_real slope[3], sums[7] = {0};
    if (take_number(bench) > 0) {
        autopilot_monitor_pause(monitor);
    }
    const int samples = (int)take_number(bench);
    take(bench, slope, sizeof slope);
    take(bench, &now, offsetof(autopilot_flight, is_saturated));
    now.is_saturated = take_number(bench) > 0;
    now.is_seen_well = take_number(bench) > 0;
    for (int sample = 0; sample < samples; sample++) {
        now.theta += slope[0];
        now.aside += slope[1];
        now.heading += slope[2];
        const autopilot_flags alarms = autopilot_monitor_watch(monitor, &now);
        const bool found[] = {alarms & AUTOPILOT_NOT_FOLLOWING, alarms & AUTOPILOT_SATURATED,
            alarms & AUTOPILOT_STEERING_REVERSED, alarms & AUTOPILOT_LINES_TWISTED, alarms & AUTOPILOT_GROUND_AHEAD,
            monitor->alarms != AUTOPILOT_OK, autopilot_monitor_must_climb(monitor)};
        for (int i = 0; i < 7; i++) {
            sums[i] += (autopilot_real)found[i];
        }
    }
    give(bench, sums, sizeof sums);
    give_number(bench, autopilot_climb_heading(now.aside));
    give_number(bench, autopilot_way_up(now.heading, 4 * now.steered_rate, now.fastest_turn));
    give_number(bench, monitor->steered_steered);
    give_number(bench, monitor->steered_turned);
    give_number(bench, monitor->turned_turned);
    give_number(bench, monitor->saturated);
}

/* The monitor's inputs, for the flight as it stands. */
static void probe_monitor_inputs(workbench *bench)
{
    const autopilot_readings readings = {.status = AUTOPILOT_OK};
    autopilot_real way_up;
    const autopilot_flight flight = monitor_inputs(&bench->controller, &readings, &way_up);
    give(bench, &flight, offsetof(autopilot_flight, is_saturated));
    give_number(bench, (autopilot_real)flight.is_saturated);
    give_number(bench, (autopilot_real)flight.is_seen_well);
    give_number(bench, way_up);
}

/* What follows from one mode, for every combination of events. */
static void probe_modes(workbench *bench)
{
    const autopilot_mode mode = (autopilot_mode)(int)take_number(bench);
    for (unsigned bits = 0; bits < 256; bits++) {
        const autopilot_events events = {
            bits & 128, bits & 64, bits & 32, bits & 16, bits & 8, bits & 4, bits & 2, bits & 1};
        give_number(bench, (autopilot_real)autopilot_mode_next(mode, &events));
    }
    give_number(bench, (autopilot_real)autopilot_mode_status(mode));
    give_number(bench, (autopilot_real)autopilot_mode_is_guided(mode));
    give_number(bench, (autopilot_real)autopilot_mode_is_neutral(mode));
    give_number(bench, (autopilot_real)autopilot_mode_shown(mode));
}

/* Every call, on a controller that has been freed and on one that is all zeros. Then starts it. */
static void probe_unready(workbench *bench)
{
    autopilot_controller *controller = &bench->controller;
    const autopilot_parameters parameters = autopilot_default_parameters();
    const autopilot_input input = {
        .theta = autopilot_initial_state[0], .line_length = AUTOPILOT_NOMINAL_LINE_LENGTH, .has_heading = true};
    for (int round = 0; round < 2; round++) {
        autopilot_output output = {.steering = 1, .ok = true};
        autopilot_real state[AUTOPILOT_STATES] = {0};
        autopilot_free(controller);
        (autopilot_step)(controller, &input, &output); /* In brackets, the self-test does not time it. */
        give_number(bench, (autopilot_real)output.status);
        give_number(bench, (autopilot_real)autopilot_reset(controller, NULL, false));
        give_number(bench, (autopilot_real)autopilot_set_parameters(controller, &parameters));
        give_number(bench, (autopilot_real)autopilot_post_parameters(controller, &parameters));
        give_number(bench, (autopilot_real)autopilot_set_mode(controller, AUTOPILOT_FIGURE));
        give_number(bench, (autopilot_real)(output.ok || autopilot_get_plan(controller, &bench->plan)));
        give_number(bench, output.steering);
        give_number(bench, (autopilot_real)autopilot_get_path(controller, NULL, 0));
        autopilot_forecast(controller, 1, 0, state);
        give(bench, state, sizeof state);
        memset(controller, 0, sizeof *controller);
    }
    give_number(bench, (autopilot_real)autopilot_init(controller));
}

/* Steps without line angles until the path is stale, and counts the failures that it took. */
static void probe_stale_path(workbench *bench)
{
    const autopilot_input input = {.theta = (autopilot_real)NAN, .line_length = AUTOPILOT_NOMINAL_LINE_LENGTH};
    autopilot_output output = {0};
    int failures = 0;
    for (int steps = (int)take_number(bench); steps > 0 && !(output.status & AUTOPILOT_PATH_STALE);
        steps--) {
        (autopilot_step)(&bench->controller, &input, &output);
        failures += (output.status & AUTOPILOT_PATH_FAILED) != 0;
    }
    give_number(bench, (autopilot_real)(output.status & AUTOPILOT_PATH_STALE));
    give_number(bench, (autopilot_real)failures);
}
