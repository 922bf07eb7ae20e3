#include "paper_screen.h"

#include "paper_model.h"

#define PAPER_HIGHEST_ELEVATION PAPER_REAL(1.6) /* rad; just past the zenith */
#define PAPER_LONGEST_LINE PAPER_REAL(20000.0) /* m */
#define PAPER_FASTEST_ANGLE PAPER_REAL(0.6) /* rad/s that a line angle may have moved while unseen */
#define PAPER_FASTEST_REEL PAPER_REAL(20.0) /* m/s, likewise for the line */
#define PAPER_HEADING_JUMP PAPER_REAL(1.5) /* rad from one sample to the next */
#define PAPER_LINE_JUMP PAPER_REAL(10.0) /* m from one sample to the next */
#define PAPER_TRAVEL_EXCESS PAPER_REAL(1.5) /* times the actuator's travel cannot have been applied */
#define PAPER_MISSED_TRAVEL PAPER_REAL(0.02) /* rad that a stuck line angle should have moved by */
#define PAPER_MISSED_TURN PAPER_REAL(0.2) /* rad, likewise for the heading */
#define PAPER_LEAP_NOISES PAPER_REAL(10.0) /* standard deviations from one reading to the next */
#define PAPER_TURN_IN_PLACE PAPER_REAL(0.7) /* rad that no kite turns by without moving */
#define PAPER_DOUBT_FADE PAPER_REAL(0.015) /* rad/s */
#define PAPER_LONGEST_GAP PAPER_REAL(0.205) /* s without angles, across which a velocity is taken */
#define PAPER_LOWEST_ALOFT PAPER_REAL(0.2) /* rad, below which a kite may rest on the ground */
#define PAPER_LONGEST_REST PAPER_REAL(1.005) /* s, between that and where it may hang */

enum { OF_THETA, OF_PHI, OF_HEADING };

/* The resolution of the line angles. One that has never changed has shown none. */
static paper_real angle_step(const paper_screen *screen)
{
    const paper_real theta = screen->repeat[OF_THETA].step, phi = screen->repeat[OF_PHI].step;
    return theta > 0 && phi > 0 ? paper_min(theta, phi) : theta + phi;
}

static bool is_stuck(const paper_screen *screen, int channel)
{
    return screen->repeat[channel].verdict == PAPER_STUCK;
}

/* Returns whether the channel has just come unstuck. It may then be anywhere. */
static bool judge_repeats(paper_screen *screen, int channel, paper_real value, paper_real foretold)
{
    const bool was_stuck = is_stuck(screen, channel), is_angle = channel != OF_HEADING;
    const paper_stuck_sensor_test test = {
        .foretold = foretold,
        .noise = is_angle ? PAPER_ANGLE_NOISE : PAPER_HEADING_NOISE,
        .step = is_angle ? angle_step(screen) : screen->repeat[OF_HEADING].step,
        .model_error = is_angle ? PAPER_MISSED_TRAVEL : PAPER_MISSED_TURN,
        .is_moving = paper_crosscheck_is_moving(&screen->crosscheck, angle_step(screen)) ||
            paper_abs(screen->turned_in_place) > PAPER_TURN_IN_PLACE,
        .may_be_constant = !is_angle,
    };
    paper_stuck_sensor_judge(&screen->repeat[channel], value, &test);
    return was_stuck && !is_stuck(screen, channel);
}

/* Both angles have stopped, so nothing is left to fly by. */
static bool is_frozen(const paper_screen *screen)
{
    return (is_stuck(screen, OF_THETA) || is_stuck(screen, OF_PHI)) &&
        paper_stuck_sensor_is_overdue(&screen->repeat[OF_THETA]) &&
        paper_stuck_sensor_is_overdue(&screen->repeat[OF_PHI]);
}

/*
 * With no course there is no model to tell stuck angles by. But no kite rests in mid-window, and
 * either way it is not being steered.
 */
static bool is_adrift(const paper_screen *screen, const paper_expectation *expected)
{
    const paper_stuck_sensor *theta = &screen->repeat[OF_THETA], *phi = &screen->repeat[OF_PHI];
    const int run = theta->run < phi->run ? theta->run : phi->run;
    return expected->speed_ratio == 0 && (paper_real)run * PAPER_SAMPLE_TIME > PAPER_LONGEST_REST &&
        theta->last > PAPER_LOWEST_ALOFT && theta->last < PAPER_HANGING_ELEVATION;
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
    } else if (slip < 0) { /* It has come back. */
        screen->elevation_error = screen->elevation_doubt = 0;
    }
    return has_slipped;
}

/* One finding may be the wind's doing, so it fades. A second in that time makes both last. */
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

/* A leap too small to refuse waits for a second reading, lest the first of some garbage gets in. */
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
    usable->is_live[OF_THETA] = screen->repeat[OF_THETA].verdict == PAPER_LIVE && !is_sudden;
    usable->is_live[OF_PHI] = screen->repeat[OF_PHI].verdict == PAPER_LIVE && !is_sudden;
    if (passage == PAPER_BELIEVED) {
        usable->has_moved = !has_slipped_up(screen, before, was_in_sight);
    }
    if (has_gap) {
        paper_crosscheck_restart(&screen->crosscheck, angles.value);
    }
    const paper_real drifted = paper_crosscheck_angles(&screen->crosscheck, angles.value, expected,
        screen->repeat[OF_THETA].verdict == PAPER_LIVE && screen->repeat[OF_PHI].verdict == PAPER_LIVE);
    allow_for_drift(screen, drifted);
    usable->has_moved = usable->has_moved || drifted > 0;
    usable->angles[OF_THETA] = paper_max(
        input->theta - screen->elevation_error - screen->elevation_doubt, PAPER_LOWEST_ELEVATION);
}

static void screen_heading(paper_screen *screen, paper_real value, paper_real foretold, paper_readings *usable)
{
    paper_crosscheck *check = &screen->crosscheck;
    const paper_reading heading = {{value, 0}, paper_abs(value) <= PAPER_LARGEST_HEADING, true,
        PAPER_HEADING_JUMP, PAPER_FASTEST_TURN, 5 * PAPER_HEADING_NOISE};
    if (heading.possible) {
        const bool in_place = screen->repeat[OF_THETA].run > 0 && screen->repeat[OF_PHI].run > 0 &&
            screen->heading.seen;
        screen->turned_in_place =
            in_place ? screen->turned_in_place + paper_unwrap(value - screen->heading.last[0], 0) : 0;
        if (judge_repeats(screen, OF_HEADING, value, foretold)) {
            screen->heading.seen = false;
        }
        const bool knows_course = usable->is_live[OF_THETA] && usable->is_live[OF_PHI] &&
            paper_crosscheck_is_moving(check, 2 * angle_step(screen));
        paper_crosscheck_heading(check, value, knows_course);
    } else {
        paper_crosscheck_no_heading(check);
    }
    const paper_passage passage = paper_gate_pass(&screen->heading, &heading);
    const paper_status status = paper_gate_status(passage) |
        (is_stuck(screen, OF_HEADING) ? PAPER_BAD_MEASUREMENT | PAPER_MEASUREMENT_FROZEN : PAPER_OK) |
        (check->is_off_course ? PAPER_BAD_MEASUREMENT | PAPER_MEASUREMENT_BIASED : PAPER_OK);
    usable->status |= status;
    usable->has_heading = status == PAPER_OK && screen->repeat[OF_HEADING].verdict == PAPER_LIVE;
    usable->has_moved = usable->has_moved || (usable->has_heading && passage == PAPER_BELIEVED);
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

    const paper_reading line_length = {{input->line_length, 0},
        input->line_length > 0 && input->line_length <= PAPER_LONGEST_LINE, false, PAPER_LINE_JUMP,
        PAPER_FASTEST_REEL, 0};
    const paper_status of_line = paper_gate_status(paper_gate_pass(&screen->line_length, &line_length));
    usable.has_line_length = of_line == PAPER_OK;
    usable.status |= of_line;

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
