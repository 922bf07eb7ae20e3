#include "autopilot_screen.h"

#include "autopilot_model.h"

enum { OF_THETA, OF_PHI, OF_HEADING };

/* The resolution of the line angles. One that has never changed has shown none. */
static autopilot_real angle_step(const autopilot_screen *screen)
{
    const autopilot_real theta = screen->stuck[OF_THETA].step, phi = screen->stuck[OF_PHI].step;
    return theta > 0 && phi > 0 ? autopilot_min(theta, phi) : theta + phi;
}

static bool is_stuck(const autopilot_screen *screen, int channel)
{
    return screen->stuck[channel].verdict == AUTOPILOT_STUCK;
}

/* Returns whether the channel has just come unstuck. It may then be anywhere. */
static bool judge_repeats(autopilot_screen *screen, int channel, autopilot_real value, autopilot_real predicted)
{
    const bool was_stuck = is_stuck(screen, channel), is_angle = channel != OF_HEADING;
    if (!autopilot_stuck_sensor_take(&screen->stuck[channel], value)) {
        return was_stuck;
    }
    const autopilot_stuck_sensor_test test = {
        .predicted = predicted,
        .noise = is_angle ? AUTOPILOT_ANGLE_NOISE : AUTOPILOT_HEADING_NOISE,
        .step = is_angle ? angle_step(screen) : screen->stuck[OF_HEADING].step,
        .model_error = is_angle ? AUTOPILOT_MISSED_TRAVEL : AUTOPILOT_MISSED_TURN,
        .is_moving = autopilot_crosscheck_is_moving(&screen->crosscheck, angle_step(screen)) ||
            autopilot_abs(screen->turned_in_place) > AUTOPILOT_TURN_IN_PLACE,
        .may_be_constant = !is_angle,
    };
    autopilot_stuck_sensor_judge(&screen->stuck[channel], &test);
    return false;
}

/* Both angles have stopped, so nothing is left to fly by. */
static bool is_frozen(const autopilot_screen *screen)
{
    return (is_stuck(screen, OF_THETA) || is_stuck(screen, OF_PHI)) &&
        autopilot_stuck_sensor_is_overdue(&screen->stuck[OF_THETA]) &&
        autopilot_stuck_sensor_is_overdue(&screen->stuck[OF_PHI]);
}

/*
 * Without a course, there is no prediction to detect stuck angles by. But no kite rests in
 * mid-window: whether the angles are stuck or true, the kite is not being steered.
 */
static bool is_adrift(const autopilot_screen *screen, const autopilot_expectation *expected)
{
    const autopilot_stuck_sensor *theta = &screen->stuck[OF_THETA], *phi = &screen->stuck[OF_PHI];
    const int run = theta->run < phi->run ? theta->run : phi->run;
    return expected->speed_ratio == 0 && (autopilot_real)run * AUTOPILOT_SAMPLE_TIME > AUTOPILOT_LONGEST_REST &&
        theta->last > AUTOPILOT_GROUND_ELEVATION && theta->last < AUTOPILOT_HANGING_ELEVATION;
}

/*
 * A kite cannot jump along one axis alone, but a sensor can slip. Which of the two elevations is
 * true cannot be told, so the lower is taken: if that is wrong, the kite only flies higher.
 */
static bool has_slipped_up(autopilot_screen *screen, const autopilot_real before[2], bool was_in_sight)
{
    const autopilot_real *now = screen->angles.accepted;
    const autopilot_real slip = now[OF_THETA] - before[OF_THETA] - screen->unseen_climb;
    const autopilot_real reach = AUTOPILOT_MAX_JUMP + AUTOPILOT_FASTEST_ANGLE * AUTOPILOT_BELIEVE_AFTER * AUTOPILOT_SAMPLE_TIME / 2;
    const bool has_slipped =
        was_in_sight && slip > 0 && autopilot_abs(now[OF_PHI] - before[OF_PHI]) <= reach;
    if (has_slipped) {
        screen->elevation_error += slip;
    } else if (slip < 0) { /* The sensor has slipped back. */
        screen->elevation_error = screen->elevation_doubt = 0;
    }
    return has_slipped;
}

/* One detection may be due to the wind, so it fades. A second one meanwhile makes both last. */
static void allow_for_drift(autopilot_screen *screen, autopilot_real drifted)
{
    if (drifted > 0 && screen->elevation_doubt + screen->elevation_error > 0) {
        screen->elevation_error += screen->elevation_doubt + drifted;
        screen->elevation_doubt = 0;
    } else {
        screen->elevation_doubt =
            autopilot_max(screen->elevation_doubt + drifted - AUTOPILOT_DOUBT_FADE * AUTOPILOT_SAMPLE_TIME, 0);
    }
}

/* No line leans past the zenith, so a reading that gets there without a jump has drifted. */
static bool has_crept_out(const autopilot_gate *gate, autopilot_real theta)
{
    return theta > AUTOPILOT_HIGHEST_ELEVATION && gate->seen && gate->age == 0 &&
        theta > AUTOPILOT_PI / 2 + 5 * AUTOPILOT_ANGLE_NOISE &&
        theta - gate->accepted[OF_THETA] <
        AUTOPILOT_LEAP_NOISES * AUTOPILOT_ANGLE_NOISE + AUTOPILOT_FASTEST_ANGLE * AUTOPILOT_SAMPLE_TIME;
}

/* A change too small to refuse waits for a second reading, since it may be the start of garbage. */
static bool is_a_leap(
    const autopilot_screen *screen, const autopilot_real last[2], int samples, const autopilot_expectation *expected)
{
    const autopilot_real *now = screen->angles.accepted;
    const autopilot_real usual = AUTOPILOT_LEAP_NOISES * AUTOPILOT_ANGLE_NOISE + angle_step(screen) +
        2 * (autopilot_real)samples *
            (autopilot_abs(expected->change[OF_THETA]) + autopilot_abs(expected->change[OF_PHI]));
    return expected->speed_ratio > 0 &&
        autopilot_max(autopilot_abs(now[OF_THETA] - last[OF_THETA]), autopilot_abs(now[OF_PHI] - last[OF_PHI])) > usual;
}

static void screen_angles(
    autopilot_screen *screen, const autopilot_input *input, const autopilot_expectation *expected, autopilot_readings *usable)
{
    autopilot_gate *gate = &screen->angles;
    autopilot_reading angles = {{input->theta, input->phi}, false, false, AUTOPILOT_MAX_JUMP, AUTOPILOT_FASTEST_ANGLE,
        5 * AUTOPILOT_ANGLE_NOISE};
    /* A NaN fails every comparison, so it is impossible too. */
    const bool in_sky = input->theta >= AUTOPILOT_LOWEST_ELEVATION &&
        input->theta <= AUTOPILOT_HIGHEST_ELEVATION && autopilot_abs(input->phi) <= AUTOPILOT_LARGEST_AZIMUTH;
    bool has_gap = !gate->seen || (autopilot_real)gate->age * AUTOPILOT_SAMPLE_TIME > AUTOPILOT_LONGEST_GAP;
    for (int i = OF_THETA; in_sky && i <= OF_PHI; i++) {
        if (judge_repeats(screen, i, angles.value[i], expected->change[i])) {
            gate->accepted[i] = angles.value[i];
            has_gap = true;
        }
    }
    angles.possible = in_sky && !is_frozen(screen);
    if (has_crept_out(gate, input->theta)) {
        allow_for_drift(screen, AUTOPILOT_LARGEST_DRIFT);
        usable->has_moved = true;
    }
    const autopilot_real before[2] = {gate->accepted[OF_THETA], gate->accepted[OF_PHI]};
    const autopilot_real last[2] = {gate->last[OF_THETA], gate->last[OF_PHI]};
    const int samples = gate->age + 1;
    const bool was_in_sight = gate->age <= AUTOPILOT_BELIEVE_AFTER;
    screen->unseen_climb = (gate->age > 0 ? screen->unseen_climb : 0) + expected->change[OF_THETA];
    const autopilot_passage passage = autopilot_gate_pass(gate, &angles);
    const bool one_is_stuck = is_stuck(screen, OF_THETA) || is_stuck(screen, OF_PHI);
    usable->status |= autopilot_gate_status(passage) |
        (gate->age > AUTOPILOT_MAX_DROPOUT ? AUTOPILOT_MEASUREMENT_LOST : AUTOPILOT_OK) |
        (one_is_stuck ? AUTOPILOT_BAD_MEASUREMENT | AUTOPILOT_MEASUREMENT_FROZEN : AUTOPILOT_OK);
    if (passage == AUTOPILOT_IMPOSSIBLE || passage == AUTOPILOT_JUMPED) {
        return;
    }

    usable->has_angles = !one_is_stuck;
    const bool is_sudden = !has_gap && is_a_leap(screen, last, samples, expected);
    usable->is_live[OF_THETA] = screen->stuck[OF_THETA].verdict == AUTOPILOT_LIVE && !is_sudden;
    usable->is_live[OF_PHI] = screen->stuck[OF_PHI].verdict == AUTOPILOT_LIVE && !is_sudden;
    if (passage == AUTOPILOT_BELIEVED) {
        usable->has_moved = !has_slipped_up(screen, before, was_in_sight);
    }
    if (has_gap) {
        autopilot_crosscheck_restart(&screen->crosscheck, angles.value);
    }
    const autopilot_real drifted = autopilot_crosscheck_angles(&screen->crosscheck, angles.value, expected,
        screen->stuck[OF_THETA].verdict == AUTOPILOT_LIVE && screen->stuck[OF_PHI].verdict == AUTOPILOT_LIVE);
    allow_for_drift(screen, drifted);
    usable->has_moved = usable->has_moved || drifted > 0;
    usable->angles[OF_THETA] = autopilot_max(
        input->theta - screen->elevation_error - screen->elevation_doubt, AUTOPILOT_LOWEST_ELEVATION);
}

static void screen_heading(autopilot_screen *screen, autopilot_real value, autopilot_real predicted, autopilot_readings *usable)
{
    autopilot_crosscheck *check = &screen->crosscheck;
    const autopilot_reading heading = {{value, 0}, autopilot_abs(value) <= AUTOPILOT_LARGEST_HEADING, true,
        AUTOPILOT_HEADING_JUMP, AUTOPILOT_FASTEST_TURN, 5 * AUTOPILOT_HEADING_NOISE};
    if (heading.possible) {
        const bool in_place = screen->stuck[OF_THETA].run > 0 && screen->stuck[OF_PHI].run > 0 &&
            screen->heading.seen;
        screen->turned_in_place =
            in_place ? screen->turned_in_place + autopilot_unwrap(value - screen->heading.last[0], 0) : 0;
        if (judge_repeats(screen, OF_HEADING, value, predicted)) {
            screen->heading.seen = false;
        }
        const bool knows_course = usable->is_live[OF_THETA] && usable->is_live[OF_PHI] &&
            autopilot_crosscheck_is_moving(check, 2 * angle_step(screen));
        autopilot_crosscheck_heading(check, value, knows_course);
    } else {
        autopilot_crosscheck_no_heading(check);
    }
    const autopilot_passage passage = autopilot_gate_pass(&screen->heading, &heading);
    const autopilot_flags status = autopilot_gate_status(passage) |
        (is_stuck(screen, OF_HEADING) ? AUTOPILOT_BAD_MEASUREMENT | AUTOPILOT_MEASUREMENT_FROZEN : AUTOPILOT_OK) |
        (check->is_off_course ? AUTOPILOT_BAD_MEASUREMENT | AUTOPILOT_MEASUREMENT_BIASED : AUTOPILOT_OK);
    usable->status |= status;
    usable->has_heading = status == AUTOPILOT_OK && screen->stuck[OF_HEADING].verdict == AUTOPILOT_LIVE;
    usable->has_moved = usable->has_moved || (usable->has_heading && passage == AUTOPILOT_BELIEVED);
}

static void screen_line_length(autopilot_screen *screen, autopilot_real value, autopilot_readings *usable)
{
    const bool is_in_range = value > 0 && value <= AUTOPILOT_LONGEST_LINE;
    const bool is_frozen_noise =
        is_in_range && autopilot_stuck_sensor_is_stuck_at(&screen->stuck_line, value);
    const autopilot_reading length = {
        {value, 0}, is_in_range && !is_frozen_noise, false, AUTOPILOT_LINE_JUMP, AUTOPILOT_FASTEST_REEL, 0};
    const autopilot_flags status = autopilot_gate_status(autopilot_gate_pass(&screen->line_length, &length));
    usable->has_line_length = status == AUTOPILOT_OK;
    usable->status |= status | (is_frozen_noise ? AUTOPILOT_MEASUREMENT_FROZEN : AUTOPILOT_OK);
}

autopilot_readings autopilot_screen_input(
    autopilot_screen *screen, const autopilot_input *input, const autopilot_expectation *expected, autopilot_real most_steering)
{
    autopilot_readings usable = {
        .angles = {input->theta, input->phi},
        .line_length = input->line_length,
        .heading = input->heading,
        .applied_steering = input->applied_steering,
    };
    screen_angles(screen, input, expected, &usable);
    usable.status |= is_adrift(screen, expected) ? AUTOPILOT_HEADING_LOST : AUTOPILOT_OK;
    usable.status |=
        screen->elevation_error + screen->elevation_doubt > 0 ? AUTOPILOT_MEASUREMENT_BIASED : AUTOPILOT_OK;

    screen_line_length(screen, input->line_length, &usable);
    if (input->has_heading) {
        screen_heading(screen, input->heading, expected->change[OF_HEADING], &usable);
    } else {
        screen->heading.seen = false;
        screen->turned_in_place = 0;
        autopilot_crosscheck_no_heading(&screen->crosscheck);
    }
    if (input->has_applied_steering) {
        const autopilot_real most = autopilot_min(most_steering, AUTOPILOT_TRAVEL_EXCESS * AUTOPILOT_STEERING_LIMIT);
        usable.has_applied_steering = autopilot_abs(input->applied_steering) <= most;
        usable.status |= usable.has_applied_steering ? AUTOPILOT_OK : AUTOPILOT_BAD_MEASUREMENT;
    }
    return usable;
}
