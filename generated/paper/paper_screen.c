#include "paper_screen.h"

#include "paper_model.h"

enum { OF_THETA, OF_PHI, OF_HEADING };

/* The resolution of the line angles. One that has never changed has shown none. */
static paper_real angle_step(const paper_screen *screen)
{
    const paper_real theta = screen->stuck[OF_THETA].step, phi = screen->stuck[OF_PHI].step;
    return theta > 0 && phi > 0 ? paper_min(theta, phi) : theta + phi;
}

static bool is_stuck(const paper_screen *screen, int channel)
{
    return screen->stuck[channel].verdict == PAPER_STUCK;
}

/* Returns whether the channel has just come unstuck. It may then be anywhere. */
static bool judge_repeats(paper_screen *screen, int channel, paper_real value, paper_real predicted)
{
    const bool was_stuck = is_stuck(screen, channel), is_angle = channel != OF_HEADING;
    if (!paper_stuck_sensor_take(&screen->stuck[channel], value)) {
        return was_stuck;
    }
    const paper_stuck_sensor_test test = {
        .predicted = predicted,
        .noise = is_angle ? PAPER_ANGLE_NOISE : PAPER_HEADING_NOISE,
        .step = is_angle ? angle_step(screen) : screen->stuck[OF_HEADING].step,
        .model_error = is_angle ? PAPER_MISSED_TRAVEL : PAPER_MISSED_TURN,
        .is_moving = paper_crosscheck_is_moving(&screen->crosscheck, angle_step(screen)) ||
            paper_abs(screen->turned_in_place) > PAPER_TURN_IN_PLACE,
        .may_be_constant = !is_angle,
    };
    paper_stuck_sensor_judge(&screen->stuck[channel], &test);
    return false;
}

/* Both angles have stopped, so nothing is left to fly by. */
static bool is_frozen(const paper_screen *screen)
{
    return (is_stuck(screen, OF_THETA) || is_stuck(screen, OF_PHI)) &&
        paper_stuck_sensor_is_overdue(&screen->stuck[OF_THETA]) &&
        paper_stuck_sensor_is_overdue(&screen->stuck[OF_PHI]);
}

/*
 * Without a course, there is no prediction to detect stuck angles by. But no kite rests in
 * mid-window: whether the angles are stuck or true, the kite is not being steered.
 */
static bool is_adrift(const paper_screen *screen, const paper_expectation *expected)
{
    const paper_stuck_sensor *theta = &screen->stuck[OF_THETA], *phi = &screen->stuck[OF_PHI];
    const int run = theta->run < phi->run ? theta->run : phi->run;
    return expected->speed_ratio == 0 && (paper_real)run * PAPER_SAMPLE_TIME > PAPER_LONGEST_REST &&
        theta->last > PAPER_GROUND_ELEVATION && theta->last < PAPER_HANGING_ELEVATION;
}

/*
 * A kite cannot jump along one axis alone, but a sensor can slip. Which of the two elevations is
 * true cannot be told, so the lower is taken: if that is wrong, the kite only flies higher.
 */
static bool has_slipped_up(paper_screen *screen, const paper_real before[2], bool was_in_sight)
{
    const paper_real *now = screen->angles.accepted;
    const paper_real slip = now[OF_THETA] - before[OF_THETA] - screen->unseen_climb;
    const paper_real reach = PAPER_MAX_JUMP + PAPER_FASTEST_ANGLE * PAPER_BELIEVE_AFTER * PAPER_SAMPLE_TIME / 2;
    const bool has_slipped =
        was_in_sight && slip > 0 && paper_abs(now[OF_PHI] - before[OF_PHI]) <= reach;
    if (has_slipped) {
        screen->elevation_error += slip;
    } else if (slip < 0) { /* The sensor has slipped back. */
        screen->elevation_error = screen->elevation_doubt = 0;
    }
    return has_slipped;
}

/* One detection may be due to the wind, so it fades. A second one meanwhile makes both last. */
static void allow_for_drift(paper_screen *screen, paper_real drifted)
{
    if (drifted > 0 && screen->elevation_doubt + screen->elevation_error > 0) {
        screen->elevation_error += screen->elevation_doubt + drifted;
        screen->elevation_doubt = 0;
    } else {
        screen->elevation_doubt =
            paper_max(screen->elevation_doubt + drifted - PAPER_DOUBT_FADE * PAPER_SAMPLE_TIME, 0);
    }
}

/* No line leans past the zenith, so a reading that gets there without a jump has drifted. */
static bool has_crept_out(const paper_gate *gate, paper_real theta)
{
    return theta > PAPER_HIGHEST_ELEVATION && gate->seen && gate->age == 0 &&
        theta > PAPER_PI / 2 + 5 * PAPER_ANGLE_NOISE &&
        theta - gate->accepted[OF_THETA] <
        PAPER_LEAP_NOISES * PAPER_ANGLE_NOISE + PAPER_FASTEST_ANGLE * PAPER_SAMPLE_TIME;
}

/* A change too small to refuse waits for a second reading, since it may be the start of garbage. */
static bool is_a_leap(
    const paper_screen *screen, const paper_real last[2], int samples, const paper_expectation *expected)
{
    const paper_real *now = screen->angles.accepted;
    const paper_real usual = PAPER_LEAP_NOISES * PAPER_ANGLE_NOISE + angle_step(screen) +
        2 * (paper_real)samples *
            (paper_abs(expected->change[OF_THETA]) + paper_abs(expected->change[OF_PHI]));
    return expected->speed_ratio > 0 &&
        paper_max(paper_abs(now[OF_THETA] - last[OF_THETA]), paper_abs(now[OF_PHI] - last[OF_PHI])) > usual;
}

static void screen_angles(
    paper_screen *screen, const paper_input *input, const paper_expectation *expected, paper_readings *usable)
{
    paper_gate *gate = &screen->angles;
    paper_reading angles = {{input->theta, input->phi}, false, false, PAPER_MAX_JUMP, PAPER_FASTEST_ANGLE,
        5 * PAPER_ANGLE_NOISE};
    /* A NaN fails every comparison, so it is impossible too. */
    const bool in_sky = input->theta >= PAPER_LOWEST_ELEVATION &&
        input->theta <= PAPER_HIGHEST_ELEVATION && paper_abs(input->phi) <= PAPER_LARGEST_AZIMUTH;
    bool has_gap = !gate->seen || (paper_real)gate->age * PAPER_SAMPLE_TIME > PAPER_LONGEST_GAP;
    for (int i = OF_THETA; in_sky && i <= OF_PHI; i++) {
        if (judge_repeats(screen, i, angles.value[i], expected->change[i])) {
            gate->accepted[i] = angles.value[i];
            has_gap = true;
        }
    }
    angles.possible = in_sky && !is_frozen(screen);
    if (has_crept_out(gate, input->theta)) {
        allow_for_drift(screen, PAPER_LARGEST_DRIFT);
        usable->has_moved = true;
    }
    const paper_real before[2] = {gate->accepted[OF_THETA], gate->accepted[OF_PHI]};
    const paper_real last[2] = {gate->last[OF_THETA], gate->last[OF_PHI]};
    const int samples = gate->age + 1;
    const bool was_in_sight = gate->age <= PAPER_BELIEVE_AFTER;
    screen->unseen_climb = (gate->age > 0 ? screen->unseen_climb : 0) + expected->change[OF_THETA];
    const paper_passage passage = paper_gate_pass(gate, &angles);
    const bool one_is_stuck = is_stuck(screen, OF_THETA) || is_stuck(screen, OF_PHI);
    usable->status |= paper_gate_status(passage) |
        (gate->age > PAPER_MAX_DROPOUT ? PAPER_MEASUREMENT_LOST : PAPER_OK) |
        (one_is_stuck ? PAPER_BAD_MEASUREMENT | PAPER_MEASUREMENT_FROZEN : PAPER_OK);
    if (passage == PAPER_IMPOSSIBLE || passage == PAPER_JUMPED) {
        return;
    }

    usable->has_angles = !one_is_stuck;
    const bool is_sudden = !has_gap && is_a_leap(screen, last, samples, expected);
    usable->is_live[OF_THETA] = screen->stuck[OF_THETA].verdict == PAPER_LIVE && !is_sudden;
    usable->is_live[OF_PHI] = screen->stuck[OF_PHI].verdict == PAPER_LIVE && !is_sudden;
    if (passage == PAPER_BELIEVED) {
        usable->has_moved = !has_slipped_up(screen, before, was_in_sight);
    }
    if (has_gap) {
        paper_crosscheck_restart(&screen->crosscheck, angles.value);
    }
    const paper_real drifted = paper_crosscheck_angles(&screen->crosscheck, angles.value, expected,
        screen->stuck[OF_THETA].verdict == PAPER_LIVE && screen->stuck[OF_PHI].verdict == PAPER_LIVE);
    allow_for_drift(screen, drifted);
    usable->has_moved = usable->has_moved || drifted > 0;
    usable->angles[OF_THETA] = paper_max(
        input->theta - screen->elevation_error - screen->elevation_doubt, PAPER_LOWEST_ELEVATION);
}

static void screen_heading(paper_screen *screen, paper_real value, paper_real predicted, paper_readings *usable)
{
    paper_crosscheck *check = &screen->crosscheck;
    const paper_reading heading = {{value, 0}, paper_abs(value) <= PAPER_LARGEST_HEADING, true,
        PAPER_HEADING_JUMP, PAPER_FASTEST_TURN, 5 * PAPER_HEADING_NOISE};
    if (heading.possible) {
        const bool in_place = screen->stuck[OF_THETA].run > 0 && screen->stuck[OF_PHI].run > 0 &&
            screen->heading.seen;
        screen->turned_in_place =
            in_place ? screen->turned_in_place + paper_unwrap(value - screen->heading.last[0], 0) : 0;
        if (judge_repeats(screen, OF_HEADING, value, predicted)) {
            screen->heading.seen = false;
        }
        const bool knows_course = usable->is_live[OF_THETA] && usable->is_live[OF_PHI] &&
            paper_crosscheck_is_moving(check, 2 * angle_step(screen));
        paper_crosscheck_heading(check, value, knows_course);
    } else {
        paper_crosscheck_no_heading(check);
    }
    const paper_passage passage = paper_gate_pass(&screen->heading, &heading);
    const paper_flags status = paper_gate_status(passage) |
        (is_stuck(screen, OF_HEADING) ? PAPER_BAD_MEASUREMENT | PAPER_MEASUREMENT_FROZEN : PAPER_OK) |
        (check->is_off_course ? PAPER_BAD_MEASUREMENT | PAPER_MEASUREMENT_BIASED : PAPER_OK);
    usable->status |= status;
    usable->has_heading = status == PAPER_OK && screen->stuck[OF_HEADING].verdict == PAPER_LIVE;
    usable->has_moved = usable->has_moved || (usable->has_heading && passage == PAPER_BELIEVED);
}

static void screen_line_length(paper_screen *screen, paper_real value, paper_readings *usable)
{
    const bool is_in_range = value > 0 && value <= PAPER_LONGEST_LINE;
    const bool is_frozen_noise =
        is_in_range && paper_stuck_sensor_is_stuck_at(&screen->stuck_line, value);
    const paper_reading length = {
        {value, 0}, is_in_range && !is_frozen_noise, false, PAPER_LINE_JUMP, PAPER_FASTEST_REEL, 0};
    const paper_flags status = paper_gate_status(paper_gate_pass(&screen->line_length, &length));
    usable->has_line_length = status == PAPER_OK;
    usable->status |= status | (is_frozen_noise ? PAPER_MEASUREMENT_FROZEN : PAPER_OK);
}

paper_readings paper_screen_input(
    paper_screen *screen, const paper_input *input, const paper_expectation *expected, paper_real most_steering)
{
    paper_readings usable = {
        .angles = {input->theta, input->phi},
        .line_length = input->line_length,
        .heading = input->heading,
        .applied_steering = input->applied_steering,
    };
    screen_angles(screen, input, expected, &usable);
    usable.status |= is_adrift(screen, expected) ? PAPER_HEADING_LOST : PAPER_OK;
    usable.status |=
        screen->elevation_error + screen->elevation_doubt > 0 ? PAPER_MEASUREMENT_BIASED : PAPER_OK;

    screen_line_length(screen, input->line_length, &usable);
    if (input->has_heading) {
        screen_heading(screen, input->heading, expected->change[OF_HEADING], &usable);
    } else {
        screen->heading.seen = false;
        screen->turned_in_place = 0;
        paper_crosscheck_no_heading(&screen->crosscheck);
    }
    if (input->has_applied_steering) {
        const paper_real most = paper_min(most_steering, PAPER_TRAVEL_EXCESS * PAPER_STEERING_LIMIT);
        usable.has_applied_steering = paper_abs(input->applied_steering) <= most;
        usable.status |= usable.has_applied_steering ? PAPER_OK : PAPER_BAD_MEASUREMENT;
    }
    return usable;
}
