/*
 * The part of paper_probe.c that is for the blocks which guard a flight.
 *
 * These need seconds of input to reach a verdict. So one vector stands for a stretch of samples
 * along straight lines, and its outputs are sums over the stretch.
 */

/* Noise that spans several steps of a sensor's resolution. It is zero in the first sample. */
static paper_real noise_steps(int sample)
{
    return (paper_real)((sample * sample + sample / 3 + 3) % 7 - 3);
}

static void probe_screen(workbench *bench)
{
    struct {
        paper_real is_fresh, samples, hold;
        paper_real start[4], slope[4], jitter[4], noise[4]; /* of theta, phi, length and heading */
        paper_real has_heading, applied_steering, most_steering;
    } given;
    paper_screen *screen = &bench->controller.screen;
    paper_real sums[15] = {0};
    paper_expectation expected;
    take(bench, &given, sizeof given);
    take(bench, &expected, offsetof(paper_expectation, carried) + sizeof expected.carried);
    (void)take_number(bench);
    if (given.is_fresh > 0) {
        memset(screen, 0, sizeof *screen);
    }
    for (int sample = 0; sample < (int)given.samples; sample++) {
        const int held = sample - sample % (int)given.hold;
        paper_real read[4];
        for (int i = 0; i < 4; i++) {
            read[i] = given.start[i] + (paper_real)held * given.slope[i] +
                (sample % 2 == 1 ? given.jitter[i] : 0) + noise_steps(held) * given.noise[i];
        }
        const paper_input input = {.theta = read[0],
            .phi = read[1],
            .line_length = read[2],
            .heading = read[3],
            .applied_steering = given.applied_steering,
            .has_heading = given.has_heading > 0,
            .has_applied_steering = true};
        const paper_readings usable = paper_screen_input(screen, &input, &expected, given.most_steering);
        const bool found[] = {usable.status & PAPER_BAD_MEASUREMENT,
            usable.status & PAPER_MEASUREMENT_JUMP, usable.status & PAPER_MEASUREMENT_LOST,
            usable.status & PAPER_MEASUREMENT_FROZEN, usable.status & PAPER_MEASUREMENT_BIASED,
            usable.status & PAPER_HEADING_LOST, usable.has_angles, usable.is_live[0],
            usable.is_live[1], usable.has_line_length, usable.has_heading,
            usable.has_applied_steering, usable.has_moved};
        for (int i = 0; i < 13; i++) {
            sums[i] += (paper_real)found[i];
        }
        sums[13] = usable.has_angles ? usable.angles[0] : sums[13];
        sums[14] = usable.has_angles ? usable.angles[1] : sums[14];
    }
    const paper_crosscheck *check = &screen->crosscheck;
    const paper_real evidence[] = {screen->elevation_error, screen->elevation_doubt,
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
    paper_monitor *monitor = &bench->controller.monitor;
    paper_flight now;
    paper_real slope[3], sums[7] = {0};
    if (take_number(bench) > 0) {
        paper_monitor_pause(monitor);
    }
    const int samples = (int)take_number(bench);
    take(bench, slope, sizeof slope);
    take(bench, &now, offsetof(paper_flight, is_saturated));
    now.is_saturated = take_number(bench) > 0;
    now.is_seen_well = take_number(bench) > 0;
    for (int sample = 0; sample < samples; sample++) {
        now.theta += slope[0];
        now.aside += slope[1];
        now.heading += slope[2];
        const paper_flags alarms = paper_monitor_watch(monitor, &now);
        const bool found[] = {alarms & PAPER_NOT_FOLLOWING, alarms & PAPER_SATURATED,
            alarms & PAPER_STEERING_REVERSED, alarms & PAPER_LINES_TWISTED, alarms & PAPER_GROUND_AHEAD,
            monitor->alarms != PAPER_OK, paper_monitor_must_climb(monitor)};
        for (int i = 0; i < 7; i++) {
            sums[i] += (paper_real)found[i];
        }
    }
    give(bench, sums, sizeof sums);
    give_number(bench, paper_climb_heading(now.aside));
    give_number(bench, paper_way_up(now.heading, 4 * now.steered_rate, now.fastest_turn));
    give_number(bench, monitor->steered_steered);
    give_number(bench, monitor->steered_turned);
    give_number(bench, monitor->turned_turned);
    give_number(bench, monitor->saturated);
}

/* The monitor's inputs, for the flight as it stands. */
static void probe_monitor_inputs(workbench *bench)
{
    const paper_readings readings = {.status = PAPER_OK};
    paper_real way_up;
    const paper_flight flight = monitor_inputs(&bench->controller, &readings, &way_up);
    give(bench, &flight, offsetof(paper_flight, is_saturated));
    give_number(bench, (paper_real)flight.is_saturated);
    give_number(bench, (paper_real)flight.is_seen_well);
    give_number(bench, way_up);
}

/* What follows from one mode, for every combination of events. */
static void probe_modes(workbench *bench)
{
    const paper_mode mode = (paper_mode)(int)take_number(bench);
    for (unsigned bits = 0; bits < 32; bits++) {
        const paper_events events = {bits & 16, bits & 8, bits & 4, bits & 2, bits & 1};
        give_number(bench, (paper_real)paper_mode_next(mode, &events));
    }
    give_number(bench, (paper_real)paper_mode_status(mode));
    give_number(bench, (paper_real)paper_mode_is_guided(mode));
    give_number(bench, (paper_real)paper_mode_is_neutral(mode));
    give_number(bench, (paper_real)paper_mode_shown(mode));
}

/* Every call, on a controller that has been freed and on one that is all zeros. Then starts it. */
static void probe_unready(workbench *bench)
{
    paper_controller *controller = &bench->controller;
    const paper_parameters parameters = paper_default_parameters();
    const paper_input input = {
        .theta = paper_initial_state[0], .line_length = PAPER_NOMINAL_LINE_LENGTH, .has_heading = true};
    for (int round = 0; round < 2; round++) {
        paper_output output = {.steering = 1, .ok = true};
        paper_real state[PAPER_STATES] = {0};
        paper_free(controller);
        (paper_step)(controller, &input, &output); /* In brackets, the self-test does not time it. */
        give_number(bench, (paper_real)output.status);
        give_number(bench, (paper_real)paper_reset(controller, NULL, false));
        give_number(bench, (paper_real)paper_set_parameters(controller, &parameters));
        give_number(bench, (paper_real)paper_post_parameters(controller, &parameters));
        give_number(bench, (paper_real)paper_set_mode(controller, PAPER_FIGURE));
        give_number(bench, (paper_real)(output.ok || paper_get_plan(controller, &bench->plan)));
        give_number(bench, output.steering);
        give_number(bench, (paper_real)paper_get_path(controller, NULL, 0));
        paper_forecast(controller, 1, 0, state);
        give(bench, state, sizeof state);
        memset(controller, 0, sizeof *controller);
    }
    give_number(bench, (paper_real)paper_init(controller));
}

/* Steps without line angles until the path is stale, and counts the failures that it took. */
static void probe_stale_path(workbench *bench)
{
    const paper_input input = {.theta = (paper_real)NAN, .line_length = PAPER_NOMINAL_LINE_LENGTH};
    paper_output output = {0};
    int failures = 0;
    for (int steps = (int)take_number(bench); steps > 0 && !(output.status & PAPER_PATH_STALE);
        steps--) {
        (paper_step)(&bench->controller, &input, &output);
        failures += (output.status & PAPER_PATH_FAILED) != 0;
    }
    give_number(bench, (paper_real)(output.status & PAPER_PATH_STALE));
    give_number(bench, (paper_real)failures);
}
