#include "kg_screen.h"

#include "kg_model.h"

enum { OF_THETA, OF_PHI, OF_HEADING };

/* The resolution of the line angles. One that has never changed has shown none. */
static kg_real angle_step(const kg_screen *screen)
{
    const kg_real theta = screen->stuck[OF_THETA].step, phi = screen->stuck[OF_PHI].step;
    return theta > 0 && phi > 0 ? kg_min(theta, phi) : theta + phi;
}

#if KG_HAS_WINCH
bool kg_screen_is_moving(const kg_screen *screen)
{
    return kg_crosscheck_is_moving(&screen->crosscheck, angle_step(screen));
}
#endif

static bool is_stuck(const kg_screen *screen, int channel)
{
    return screen->stuck[channel].verdict == KG_STUCK;
}

/* Returns whether the channel has just come unstuck. It may then be anywhere. */
static bool judge_repeats(kg_screen *screen, int channel, kg_real value, kg_real predicted)
{
    const bool was_stuck = is_stuck(screen, channel), is_angle = channel != OF_HEADING;
    if (!kg_stuck_sensor_take(&screen->stuck[channel], value)) {
        return was_stuck;
    }
    const kg_stuck_sensor_test test = {
        .predicted = predicted,
        .noise = is_angle ? KG_ANGLE_NOISE : KG_HEADING_NOISE,
        .step = is_angle ? angle_step(screen) : screen->stuck[OF_HEADING].step,
        .model_error = is_angle ? KG_MISSED_TRAVEL : KG_MISSED_TURN,
        .is_moving = kg_crosscheck_is_moving(&screen->crosscheck, angle_step(screen)) ||
            kg_abs(screen->turned_in_place) > KG_TURN_IN_PLACE,
        .may_be_constant = !is_angle,
    };
    kg_stuck_sensor_judge(&screen->stuck[channel], &test);
    return false;
}

/* Both angles have stopped, so nothing is left to fly by. */
static bool is_frozen(const kg_screen *screen)
{
    return (is_stuck(screen, OF_THETA) || is_stuck(screen, OF_PHI)) &&
        kg_stuck_sensor_is_overdue(&screen->stuck[OF_THETA]) &&
        kg_stuck_sensor_is_overdue(&screen->stuck[OF_PHI]);
}

/*
 * Without a course, there is no prediction to detect stuck angles by. But no kite rests in
 * mid-window: whether the angles are stuck or true, the kite is not being steered.
 */
static bool is_adrift(const kg_screen *screen, const kg_expectation *expected)
{
    const kg_stuck_sensor *theta = &screen->stuck[OF_THETA], *phi = &screen->stuck[OF_PHI];
    const int run = theta->run < phi->run ? theta->run : phi->run;
    return expected->speed_ratio == 0 && (kg_real)run * KG_SAMPLE_TIME > KG_LONGEST_REST &&
        theta->last > KG_GROUND_ELEVATION && theta->last < KG_HANGING_ELEVATION;
}

/*
 * A kite cannot jump along one axis alone, but a sensor can slip. Which of the two elevations is
 * true cannot be told, so the lower is taken: if that is wrong, the kite only flies higher.
 */
static bool has_slipped_up(kg_screen *screen, const kg_real before[2], bool was_in_sight)
{
    const kg_real *now = screen->angles.accepted;
    const kg_real slip = now[OF_THETA] - before[OF_THETA] - screen->unseen_climb;
    const kg_real reach = KG_MAX_JUMP + KG_FASTEST_ANGLE * KG_BELIEVE_AFTER * KG_SAMPLE_TIME / 2;
    const bool has_slipped =
        was_in_sight && slip > 0 && kg_abs(now[OF_PHI] - before[OF_PHI]) <= reach;
    if (has_slipped) {
        screen->elevation_error += slip;
    } else if (slip < 0) { /* The sensor has slipped back. */
        screen->elevation_error = screen->elevation_doubt = 0;
    }
    return has_slipped;
}

/* One detection may be due to the wind, so it fades. A second one meanwhile makes both last. */
static void allow_for_drift(kg_screen *screen, kg_real drifted)
{
    if (drifted > 0 && screen->elevation_doubt + screen->elevation_error > 0) {
        screen->elevation_error += screen->elevation_doubt + drifted;
        screen->elevation_doubt = 0;
    } else {
        screen->elevation_doubt =
            kg_max(screen->elevation_doubt + drifted - KG_DOUBT_FADE * KG_SAMPLE_TIME, 0);
    }
}

/* No line leans past the zenith, so a reading that gets there without a jump has drifted. */
static bool has_crept_out(const kg_gate *gate, kg_real theta)
{
    return theta > KG_HIGHEST_ELEVATION && gate->seen && gate->age == 0 &&
        theta > KG_PI / 2 + 5 * KG_ANGLE_NOISE &&
        theta - gate->accepted[OF_THETA] <
        KG_LEAP_NOISES * KG_ANGLE_NOISE + KG_FASTEST_ANGLE * KG_SAMPLE_TIME;
}

/* A change too small to refuse waits for a second reading, since it may be the start of garbage. */
static bool is_a_leap(
    const kg_screen *screen, const kg_real last[2], int samples, const kg_expectation *expected)
{
    const kg_real *now = screen->angles.accepted;
    const kg_real usual = KG_LEAP_NOISES * KG_ANGLE_NOISE + angle_step(screen) +
        2 * (kg_real)samples *
            (kg_abs(expected->change[OF_THETA]) + kg_abs(expected->change[OF_PHI]));
    return expected->speed_ratio > 0 &&
        kg_max(kg_abs(now[OF_THETA] - last[OF_THETA]), kg_abs(now[OF_PHI] - last[OF_PHI])) > usual;
}

static void screen_angles(
    kg_screen *screen, const kg_input *input, const kg_expectation *expected, kg_readings *usable)
{
    kg_gate *gate = &screen->angles;
    kg_reading angles = {{input->theta, input->phi}, false, false, KG_MAX_JUMP, KG_FASTEST_ANGLE,
        5 * KG_ANGLE_NOISE};
    /* A NaN fails every comparison, so it is impossible too. */
    const bool in_sky = input->theta >= KG_LOWEST_ELEVATION &&
        input->theta <= KG_HIGHEST_ELEVATION && kg_abs(input->phi) <= KG_LARGEST_AZIMUTH;
    bool has_gap = !gate->seen || (kg_real)gate->age * KG_SAMPLE_TIME > KG_LONGEST_GAP;
    for (int i = OF_THETA; in_sky && i <= OF_PHI; i++) {
        if (judge_repeats(screen, i, angles.value[i], expected->change[i])) {
            gate->accepted[i] = angles.value[i];
            has_gap = true;
        }
    }
    angles.possible = in_sky && !is_frozen(screen);
    if (has_crept_out(gate, input->theta)) {
        allow_for_drift(screen, KG_LARGEST_DRIFT);
        usable->has_moved = true;
    }
    const kg_real before[2] = {gate->accepted[OF_THETA], gate->accepted[OF_PHI]};
    const kg_real last[2] = {gate->last[OF_THETA], gate->last[OF_PHI]};
    const int samples = gate->age + 1;
    const bool was_in_sight = gate->age <= KG_BELIEVE_AFTER;
    screen->unseen_climb = (gate->age > 0 ? screen->unseen_climb : 0) + expected->change[OF_THETA];
    const kg_passage passage = kg_gate_pass(gate, &angles);
    const bool one_is_stuck = is_stuck(screen, OF_THETA) || is_stuck(screen, OF_PHI);
    usable->status |= kg_gate_status(passage) |
        (gate->age > KG_MAX_DROPOUT ? KG_MEASUREMENT_LOST : KG_OK) |
        (one_is_stuck ? KG_BAD_MEASUREMENT | KG_MEASUREMENT_FROZEN : KG_OK);
    if (passage == KG_IMPOSSIBLE || passage == KG_JUMPED) {
        return;
    }

    usable->has_angles = !one_is_stuck;
    const bool is_sudden = !has_gap && is_a_leap(screen, last, samples, expected);
    usable->is_live[OF_THETA] = screen->stuck[OF_THETA].verdict == KG_LIVE && !is_sudden;
    usable->is_live[OF_PHI] = screen->stuck[OF_PHI].verdict == KG_LIVE && !is_sudden;
    if (passage == KG_BELIEVED) {
        usable->has_moved = !has_slipped_up(screen, before, was_in_sight);
    }
    if (has_gap) {
        kg_crosscheck_restart(&screen->crosscheck, angles.value);
    }
    const kg_real drifted = kg_crosscheck_angles(&screen->crosscheck, angles.value, expected,
        screen->stuck[OF_THETA].verdict == KG_LIVE && screen->stuck[OF_PHI].verdict == KG_LIVE);
    allow_for_drift(screen, drifted);
    usable->has_moved = usable->has_moved || drifted > 0;
    usable->angles[OF_THETA] = kg_max(
        input->theta - screen->elevation_error - screen->elevation_doubt, KG_LOWEST_ELEVATION);
}

static void screen_heading(kg_screen *screen, kg_real value, kg_real predicted, kg_readings *usable)
{
    kg_crosscheck *check = &screen->crosscheck;
    const kg_reading heading = {{value, 0}, kg_abs(value) <= KG_LARGEST_HEADING, true,
        KG_HEADING_JUMP, KG_FASTEST_TURN, 5 * KG_HEADING_NOISE};
    if (heading.possible) {
        const bool in_place = screen->stuck[OF_THETA].run > 0 && screen->stuck[OF_PHI].run > 0 &&
            screen->heading.seen;
        screen->turned_in_place =
            in_place ? screen->turned_in_place + kg_unwrap(value - screen->heading.last[0], 0) : 0;
        if (judge_repeats(screen, OF_HEADING, value, predicted)) {
            screen->heading.seen = false;
        }
        const bool knows_course = usable->is_live[OF_THETA] && usable->is_live[OF_PHI] &&
            kg_crosscheck_is_moving(check, 2 * angle_step(screen));
        kg_crosscheck_heading(check, value, knows_course);
    } else {
        kg_crosscheck_no_heading(check);
    }
    const kg_passage passage = kg_gate_pass(&screen->heading, &heading);
    const kg_flags status = kg_gate_status(passage) |
        (is_stuck(screen, OF_HEADING) ? KG_BAD_MEASUREMENT | KG_MEASUREMENT_FROZEN : KG_OK) |
        (check->is_off_course ? KG_BAD_MEASUREMENT | KG_MEASUREMENT_BIASED : KG_OK);
    usable->status |= status;
    usable->has_heading = status == KG_OK && screen->stuck[OF_HEADING].verdict == KG_LIVE;
    usable->has_moved = usable->has_moved || (usable->has_heading && passage == KG_BELIEVED);
}

static void screen_line_length(kg_screen *screen, kg_real value, kg_readings *usable)
{
    const bool is_in_range = value > 0 && value <= KG_LONGEST_LINE;
    const bool is_frozen_noise =
        is_in_range && kg_stuck_sensor_is_stuck_at(&screen->stuck_line, value);
    const kg_reading length = {
        {value, 0}, is_in_range && !is_frozen_noise, false, KG_LINE_JUMP, KG_FASTEST_REEL, 0};
    const kg_flags status = kg_gate_status(kg_gate_pass(&screen->line_length, &length));
    usable->has_line_length = status == KG_OK;
    usable->status |= status | (is_frozen_noise ? KG_MEASUREMENT_FROZEN : KG_OK);
}

kg_readings kg_screen_input(
    kg_screen *screen, const kg_input *input, const kg_expectation *expected, kg_real most_steering)
{
    kg_readings usable = {
        .angles = {input->theta, input->phi},
        .line_length = input->line_length,
        .heading = input->heading,
        .applied_steering = input->applied_steering,
    };
    screen_angles(screen, input, expected, &usable);
    usable.status |= is_adrift(screen, expected) ? KG_HEADING_LOST : KG_OK;
    usable.status |=
        screen->elevation_error + screen->elevation_doubt > 0 ? KG_MEASUREMENT_BIASED : KG_OK;

    screen_line_length(screen, input->line_length, &usable);
    if (input->has_heading) {
        screen_heading(screen, input->heading, expected->change[OF_HEADING], &usable);
    } else {
        screen->heading.seen = false;
        screen->turned_in_place = 0;
        kg_crosscheck_no_heading(&screen->crosscheck);
    }
    if (input->has_applied_steering) {
        const kg_real most = kg_min(most_steering, KG_TRAVEL_EXCESS * KG_STEERING_LIMIT);
        usable.has_applied_steering = kg_abs(input->applied_steering) <= most;
        usable.status |= usable.has_applied_steering ? KG_OK : KG_BAD_MEASUREMENT;
    }
    return usable;
}
