#include "pumping_screen.h"

#include "pumping_model.h"

enum { OF_THETA, OF_PHI, OF_HEADING };

/* The resolution of the line angles. One that has never changed has shown none. */
static pumping_real angle_step(const pumping_screen *screen)
{
    const pumping_real theta = screen->stuck[OF_THETA].step, phi = screen->stuck[OF_PHI].step;
    return theta > 0 && phi > 0 ? pumping_min(theta, phi) : theta + phi;
}

bool pumping_screen_is_moving(const pumping_screen *screen)
{
    return pumping_crosscheck_is_moving(&screen->crosscheck, angle_step(screen));
}

static bool is_stuck(const pumping_screen *screen, int channel)
{
    return screen->stuck[channel].verdict == PUMPING_STUCK;
}

/* Returns whether the channel has just come unstuck. It may then be anywhere. */
static bool judge_repeats(pumping_screen *screen, int channel, pumping_real value, pumping_real predicted)
{
    const bool was_stuck = is_stuck(screen, channel), is_angle = channel != OF_HEADING;
    if (!pumping_stuck_sensor_take(&screen->stuck[channel], value)) {
        return was_stuck;
    }
    const pumping_stuck_sensor_test test = {
        .predicted = predicted,
        .noise = is_angle ? PUMPING_ANGLE_NOISE : PUMPING_HEADING_NOISE,
        .step = is_angle ? angle_step(screen) : screen->stuck[OF_HEADING].step,
        .model_error = is_angle ? PUMPING_MISSED_TRAVEL : PUMPING_MISSED_TURN,
        .is_moving = pumping_crosscheck_is_moving(&screen->crosscheck, angle_step(screen)) ||
            pumping_abs(screen->turned_in_place) > PUMPING_TURN_IN_PLACE,
        .may_be_constant = !is_angle,
    };
    pumping_stuck_sensor_judge(&screen->stuck[channel], &test);
    return false;
}

/* Both angles have stopped, so nothing is left to fly by. */
static bool is_frozen(const pumping_screen *screen)
{
    return (is_stuck(screen, OF_THETA) || is_stuck(screen, OF_PHI)) &&
        pumping_stuck_sensor_is_overdue(&screen->stuck[OF_THETA]) &&
        pumping_stuck_sensor_is_overdue(&screen->stuck[OF_PHI]);
}

/*
 * Without a course, there is no prediction to detect stuck angles by. But no kite rests in
 * mid-window: whether the angles are stuck or true, the kite is not being steered.
 */
static bool is_adrift(const pumping_screen *screen, const pumping_expectation *expected)
{
    const pumping_stuck_sensor *theta = &screen->stuck[OF_THETA], *phi = &screen->stuck[OF_PHI];
    const int run = theta->run < phi->run ? theta->run : phi->run;
    return expected->speed_ratio == 0 && (pumping_real)run * PUMPING_SAMPLE_TIME > PUMPING_LONGEST_REST &&
        theta->last > PUMPING_GROUND_ELEVATION && theta->last < PUMPING_HANGING_ELEVATION;
}

/*
 * A kite cannot jump along one axis alone, but a sensor can slip. Which of the two elevations is
 * true cannot be told, so the lower is taken: if that is wrong, the kite only flies higher.
 */
static bool has_slipped_up(pumping_screen *screen, const pumping_real before[2], bool was_in_sight)
{
    const pumping_real *now = screen->angles.accepted;
    const pumping_real slip = now[OF_THETA] - before[OF_THETA] - screen->unseen_climb;
    const pumping_real reach = PUMPING_MAX_JUMP + PUMPING_FASTEST_ANGLE * PUMPING_BELIEVE_AFTER * PUMPING_SAMPLE_TIME / 2;
    const bool has_slipped =
        was_in_sight && slip > 0 && pumping_abs(now[OF_PHI] - before[OF_PHI]) <= reach;
    if (has_slipped) {
        screen->elevation_error += slip;
    } else if (slip < 0) { /* The sensor has slipped back. */
        screen->elevation_error = screen->elevation_doubt = 0;
    }
    return has_slipped;
}

/* One detection may be due to the wind, so it fades. A second one meanwhile makes both last. */
static void allow_for_drift(pumping_screen *screen, pumping_real drifted)
{
    if (drifted > 0 && screen->elevation_doubt + screen->elevation_error > 0) {
        screen->elevation_error += screen->elevation_doubt + drifted;
        screen->elevation_doubt = 0;
    } else {
        screen->elevation_doubt =
            pumping_max(screen->elevation_doubt + drifted - PUMPING_DOUBT_FADE * PUMPING_SAMPLE_TIME, 0);
    }
}

/* No line leans past the zenith, so a reading that gets there without a jump has drifted. */
static bool has_crept_out(const pumping_gate *gate, pumping_real theta)
{
    return theta > PUMPING_HIGHEST_ELEVATION && gate->seen && gate->age == 0 &&
        theta > PUMPING_PI / 2 + 5 * PUMPING_ANGLE_NOISE &&
        theta - gate->accepted[OF_THETA] <
        PUMPING_LEAP_NOISES * PUMPING_ANGLE_NOISE + PUMPING_FASTEST_ANGLE * PUMPING_SAMPLE_TIME;
}

/* A change too small to refuse waits for a second reading, since it may be the start of garbage. */
static bool is_a_leap(
    const pumping_screen *screen, const pumping_real last[2], int samples, const pumping_expectation *expected)
{
    const pumping_real *now = screen->angles.accepted;
    const pumping_real usual = PUMPING_LEAP_NOISES * PUMPING_ANGLE_NOISE + angle_step(screen) +
        2 * (pumping_real)samples *
            (pumping_abs(expected->change[OF_THETA]) + pumping_abs(expected->change[OF_PHI]));
    return expected->speed_ratio > 0 &&
        pumping_max(pumping_abs(now[OF_THETA] - last[OF_THETA]), pumping_abs(now[OF_PHI] - last[OF_PHI])) > usual;
}

static void screen_angles(
    pumping_screen *screen, const pumping_input *input, const pumping_expectation *expected, pumping_readings *usable)
{
    pumping_gate *gate = &screen->angles;
    pumping_reading angles = {{input->theta, input->phi}, false, false, PUMPING_MAX_JUMP, PUMPING_FASTEST_ANGLE,
        5 * PUMPING_ANGLE_NOISE};
    /* A NaN fails every comparison, so it is impossible too. */
    const bool in_sky = input->theta >= PUMPING_LOWEST_ELEVATION &&
        input->theta <= PUMPING_HIGHEST_ELEVATION && pumping_abs(input->phi) <= PUMPING_LARGEST_AZIMUTH;
    bool has_gap = !gate->seen || (pumping_real)gate->age * PUMPING_SAMPLE_TIME > PUMPING_LONGEST_GAP;
    for (int i = OF_THETA; in_sky && i <= OF_PHI; i++) {
        if (judge_repeats(screen, i, angles.value[i], expected->change[i])) {
            gate->accepted[i] = angles.value[i];
            has_gap = true;
        }
    }
    angles.possible = in_sky && !is_frozen(screen);
    if (has_crept_out(gate, input->theta)) {
        allow_for_drift(screen, PUMPING_LARGEST_DRIFT);
        usable->has_moved = true;
    }
    const pumping_real before[2] = {gate->accepted[OF_THETA], gate->accepted[OF_PHI]};
    const pumping_real last[2] = {gate->last[OF_THETA], gate->last[OF_PHI]};
    const int samples = gate->age + 1;
    const bool was_in_sight = gate->age <= PUMPING_BELIEVE_AFTER;
    screen->unseen_climb = (gate->age > 0 ? screen->unseen_climb : 0) + expected->change[OF_THETA];
    const pumping_passage passage = pumping_gate_pass(gate, &angles);
    const bool one_is_stuck = is_stuck(screen, OF_THETA) || is_stuck(screen, OF_PHI);
    usable->status |= pumping_gate_status(passage) |
        (gate->age > PUMPING_MAX_DROPOUT ? PUMPING_MEASUREMENT_LOST : PUMPING_OK) |
        (one_is_stuck ? PUMPING_BAD_MEASUREMENT | PUMPING_MEASUREMENT_FROZEN : PUMPING_OK);
    if (passage == PUMPING_IMPOSSIBLE || passage == PUMPING_JUMPED) {
        return;
    }

    usable->has_angles = !one_is_stuck;
    const bool is_sudden = !has_gap && is_a_leap(screen, last, samples, expected);
    usable->is_live[OF_THETA] = screen->stuck[OF_THETA].verdict == PUMPING_LIVE && !is_sudden;
    usable->is_live[OF_PHI] = screen->stuck[OF_PHI].verdict == PUMPING_LIVE && !is_sudden;
    if (passage == PUMPING_BELIEVED) {
        usable->has_moved = !has_slipped_up(screen, before, was_in_sight);
    }
    if (has_gap) {
        pumping_crosscheck_restart(&screen->crosscheck, angles.value);
    }
    const pumping_real drifted = pumping_crosscheck_angles(&screen->crosscheck, angles.value, expected,
        screen->stuck[OF_THETA].verdict == PUMPING_LIVE && screen->stuck[OF_PHI].verdict == PUMPING_LIVE);
    allow_for_drift(screen, drifted);
    usable->has_moved = usable->has_moved || drifted > 0;
    usable->angles[OF_THETA] = pumping_max(
        input->theta - screen->elevation_error - screen->elevation_doubt, PUMPING_LOWEST_ELEVATION);
}

static void screen_heading(pumping_screen *screen, pumping_real value, pumping_real predicted, pumping_readings *usable)
{
    pumping_crosscheck *check = &screen->crosscheck;
    const pumping_reading heading = {{value, 0}, pumping_abs(value) <= PUMPING_LARGEST_HEADING, true,
        PUMPING_HEADING_JUMP, PUMPING_FASTEST_TURN, 5 * PUMPING_HEADING_NOISE};
    if (heading.possible) {
        const bool in_place = screen->stuck[OF_THETA].run > 0 && screen->stuck[OF_PHI].run > 0 &&
            screen->heading.seen;
        screen->turned_in_place =
            in_place ? screen->turned_in_place + pumping_unwrap(value - screen->heading.last[0], 0) : 0;
        if (judge_repeats(screen, OF_HEADING, value, predicted)) {
            screen->heading.seen = false;
        }
        const bool knows_course = usable->is_live[OF_THETA] && usable->is_live[OF_PHI] &&
            pumping_crosscheck_is_moving(check, 2 * angle_step(screen));
        pumping_crosscheck_heading(check, value, knows_course);
    } else {
        pumping_crosscheck_no_heading(check);
    }
    const pumping_passage passage = pumping_gate_pass(&screen->heading, &heading);
    const pumping_flags status = pumping_gate_status(passage) |
        (is_stuck(screen, OF_HEADING) ? PUMPING_BAD_MEASUREMENT | PUMPING_MEASUREMENT_FROZEN : PUMPING_OK) |
        (check->is_off_course ? PUMPING_BAD_MEASUREMENT | PUMPING_MEASUREMENT_BIASED : PUMPING_OK);
    usable->status |= status;
    usable->has_heading = status == PUMPING_OK && screen->stuck[OF_HEADING].verdict == PUMPING_LIVE;
    usable->has_moved = usable->has_moved || (usable->has_heading && passage == PUMPING_BELIEVED);
}

static void screen_line_length(pumping_screen *screen, pumping_real value, pumping_readings *usable)
{
    const bool is_in_range = value > 0 && value <= PUMPING_LONGEST_LINE;
    const bool is_frozen_noise =
        is_in_range && pumping_stuck_sensor_is_stuck_at(&screen->stuck_line, value);
    const pumping_reading length = {
        {value, 0}, is_in_range && !is_frozen_noise, false, PUMPING_LINE_JUMP, PUMPING_FASTEST_REEL, 0};
    const pumping_flags status = pumping_gate_status(pumping_gate_pass(&screen->line_length, &length));
    usable->has_line_length = status == PUMPING_OK;
    usable->status |= status | (is_frozen_noise ? PUMPING_MEASUREMENT_FROZEN : PUMPING_OK);
}

pumping_readings pumping_screen_input(
    pumping_screen *screen, const pumping_input *input, const pumping_expectation *expected, pumping_real most_steering)
{
    pumping_readings usable = {
        .angles = {input->theta, input->phi},
        .line_length = input->line_length,
        .heading = input->heading,
        .applied_steering = input->applied_steering,
    };
    screen_angles(screen, input, expected, &usable);
    usable.status |= is_adrift(screen, expected) ? PUMPING_HEADING_LOST : PUMPING_OK;
    usable.status |=
        screen->elevation_error + screen->elevation_doubt > 0 ? PUMPING_MEASUREMENT_BIASED : PUMPING_OK;

    screen_line_length(screen, input->line_length, &usable);
    if (input->has_heading) {
        screen_heading(screen, input->heading, expected->change[OF_HEADING], &usable);
    } else {
        screen->heading.seen = false;
        screen->turned_in_place = 0;
        pumping_crosscheck_no_heading(&screen->crosscheck);
    }
    if (input->has_applied_steering) {
        const pumping_real most = pumping_min(most_steering, PUMPING_TRAVEL_EXCESS * PUMPING_STEERING_LIMIT);
        usable.has_applied_steering = pumping_abs(input->applied_steering) <= most;
        usable.status |= usable.has_applied_steering ? PUMPING_OK : PUMPING_BAD_MEASUREMENT;
    }
    return usable;
}
