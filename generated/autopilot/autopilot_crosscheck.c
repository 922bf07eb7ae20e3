#include "autopilot_crosscheck.h"

#include "autopilot_model.h"

static const autopilot_real smoothing = AUTOPILOT_SAMPLE_TIME / (AUTOPILOT_SMOOTHING_TIME + AUTOPILOT_SAMPLE_TIME);

void autopilot_crosscheck_restart(autopilot_crosscheck *check, const autopilot_real angles[2])
{
    memcpy(check->last, angles, sizeof check->last);
    memset(check->velocity, 0, sizeof check->velocity);
    memset(check->pointing, 0, sizeof check->pointing);
    check->climb = check->mean_ratio = 0;
}

static autopilot_real speed(const autopilot_crosscheck *check)
{
    return AUTOPILOT_MATH(sqrt)(autopilot_square(check->velocity[0]) + autopilot_square(check->velocity[1]));
}

bool autopilot_crosscheck_is_moving(const autopilot_crosscheck *check, autopilot_real step)
{
    return speed(check) > AUTOPILOT_LEAST_SPEED + (3 * AUTOPILOT_ANGLE_NOISE + step) / AUTOPILOT_SMOOTHING_TIME;
}

/* Follows the filter aloft and back. After a restart, its ratio is a guess for a while. */
static void follow_model(autopilot_crosscheck *check, const autopilot_expectation *expected)
{
    const bool was_aloft = check->is_aloft, has_restarted = !(check->mean_ratio > 0);
    check->is_aloft = expected->is_aloft;
    check->settling =
        has_restarted ? AUTOPILOT_RATIO_SETTLING : autopilot_max(check->settling - AUTOPILOT_SAMPLE_TIME, 0);
    if (!check->is_aloft) {
        check->settling = check->climb = 0;
    } else if (!was_aloft) { /* A drift can pass for the start of a climb, so its evidence stays. */
        check->climb = autopilot_max(check->climb, 0);
    }
    if (check->is_aloft != was_aloft || check->settling > 0) { /* Two models' ratios do not mix. */
        check->mean_ratio = expected->speed_ratio;
    }
}

autopilot_real autopilot_crosscheck_angles(
    autopilot_crosscheck *check, const autopilot_real angles[2], const autopilot_expectation *expected, bool trusts_both)
{
    const autopilot_real up = angles[0] - check->last[0];
    const autopilot_real across = (angles[1] - check->last[1]) * autopilot_cos(angles[0]);
    memcpy(check->last, angles, sizeof check->last);
    check->velocity[0] += smoothing * (up / AUTOPILOT_SAMPLE_TIME - check->velocity[0]);
    check->velocity[1] += smoothing * (across / AUTOPILOT_SAMPLE_TIME - check->velocity[1]);

    if (!trusts_both || !(expected->speed_ratio > 0)) {
        check->climb = check->mean_ratio = 0;
        return 0;
    }
    if (expected->is_aloft || check->is_aloft) {
        follow_model(check, expected);
        if (check->settling > 0) {
            return 0;
        }
    }
    /* The filter absorbs a drift into its speed ratio, so the ratio's mean is used here. */
    const autopilot_real share = check->mean_ratio > 0 ? AUTOPILOT_SAMPLE_TIME / AUTOPILOT_MEAN_RATIO_TIME : 1;
    check->mean_ratio += share * (expected->speed_ratio - check->mean_ratio);
    const autopilot_real flown = expected->change[0] - expected->carried;
    check->climb += up - expected->carried - flown * check->mean_ratio / expected->speed_ratio -
        AUTOPILOT_SAMPLE_TIME / AUTOPILOT_CLIMB_MEMORY * check->climb;
    check->watched = autopilot_min(check->watched + AUTOPILOT_SAMPLE_TIME, AUTOPILOT_USUAL_TIME);
    if (check->watched > AUTOPILOT_SETTLING_DOWN && check->climb > expected->climb_error &&
        autopilot_square(check->climb) > autopilot_square(AUTOPILOT_CLIMB_UNUSUAL) * check->usual_square) {
        check->climb = 0;
        return AUTOPILOT_LARGEST_DRIFT; /* The filter has absorbed an unknown share of it. */
    }
    if (check->is_aloft) { /* A kite that slows down aloft would dull the test. */
        return 0;
    }
    check->usual_square +=
        AUTOPILOT_SAMPLE_TIME / check->watched * (autopilot_square(check->climb) - check->usual_square);
    return 0;
}

void autopilot_crosscheck_heading(autopilot_crosscheck *check, autopilot_real heading, bool knows_course)
{
    autopilot_real *pointing = check->pointing;
    pointing[0] += smoothing * (autopilot_cos(heading) - pointing[0]);
    pointing[1] += smoothing * (autopilot_sin(heading) - pointing[1]);
    if (knows_course) {
        const autopilot_real along = pointing[0] * check->velocity[0] + pointing[1] * check->velocity[1];
        const autopilot_real most =
            speed(check) * AUTOPILOT_MATH(sqrt)(autopilot_square(pointing[0]) + autopilot_square(pointing[1]));
        check->is_off_course = along < most * (check->is_off_course ? AUTOPILOT_ON_COURSE : AUTOPILOT_OFF_COURSE);
    }
}

void autopilot_crosscheck_no_heading(autopilot_crosscheck *check)
{
    const autopilot_real scale = 1 / autopilot_max(speed(check), AUTOPILOT_LEAST_SPEED);
    check->pointing[0] = scale * check->velocity[0];
    check->pointing[1] = scale * check->velocity[1];
}
