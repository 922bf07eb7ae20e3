#include "pumping_crosscheck.h"

#include "pumping_model.h"

static const pumping_real smoothing = PUMPING_SAMPLE_TIME / (PUMPING_SMOOTHING_TIME + PUMPING_SAMPLE_TIME);

void pumping_crosscheck_restart(pumping_crosscheck *check, const pumping_real angles[2])
{
    memcpy(check->last, angles, sizeof check->last);
    memset(check->velocity, 0, sizeof check->velocity);
    memset(check->pointing, 0, sizeof check->pointing);
    check->climb = check->mean_ratio = 0;
}

static pumping_real speed(const pumping_crosscheck *check)
{
    return PUMPING_MATH(sqrt)(pumping_square(check->velocity[0]) + pumping_square(check->velocity[1]));
}

bool pumping_crosscheck_is_moving(const pumping_crosscheck *check, pumping_real step)
{
    return speed(check) > PUMPING_LEAST_SPEED + (3 * PUMPING_ANGLE_NOISE + step) / PUMPING_SMOOTHING_TIME;
}

/* Follows the filter aloft and back. After a restart, its ratio is a guess for a while. */
static void follow_model(pumping_crosscheck *check, const pumping_expectation *expected)
{
    const bool was_aloft = check->is_aloft, has_restarted = !(check->mean_ratio > 0);
    check->is_aloft = expected->is_aloft;
    check->settling =
        has_restarted ? PUMPING_RATIO_SETTLING : pumping_max(check->settling - PUMPING_SAMPLE_TIME, 0);
    if (!check->is_aloft) {
        check->settling = check->climb = 0;
    } else if (!was_aloft) { /* A drift can pass for the start of a climb, so its evidence stays. */
        check->climb = pumping_max(check->climb, 0);
    }
    if (check->is_aloft != was_aloft || check->settling > 0) { /* Two models' ratios do not mix. */
        check->mean_ratio = expected->speed_ratio;
    }
}

pumping_real pumping_crosscheck_angles(
    pumping_crosscheck *check, const pumping_real angles[2], const pumping_expectation *expected, bool trusts_both)
{
    const pumping_real up = angles[0] - check->last[0];
    const pumping_real across = (angles[1] - check->last[1]) * pumping_cos(angles[0]);
    memcpy(check->last, angles, sizeof check->last);
    check->velocity[0] += smoothing * (up / PUMPING_SAMPLE_TIME - check->velocity[0]);
    check->velocity[1] += smoothing * (across / PUMPING_SAMPLE_TIME - check->velocity[1]);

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
    const pumping_real share = check->mean_ratio > 0 ? PUMPING_SAMPLE_TIME / PUMPING_MEAN_RATIO_TIME : 1;
    check->mean_ratio += share * (expected->speed_ratio - check->mean_ratio);
    const pumping_real flown = expected->change[0] - expected->carried;
    check->climb += up - expected->carried - flown * check->mean_ratio / expected->speed_ratio -
        PUMPING_SAMPLE_TIME / PUMPING_CLIMB_MEMORY * check->climb;
    check->watched = pumping_min(check->watched + PUMPING_SAMPLE_TIME, PUMPING_USUAL_TIME);
    if (check->watched > PUMPING_SETTLING_DOWN && check->climb > expected->climb_error &&
        pumping_square(check->climb) > pumping_square(PUMPING_CLIMB_UNUSUAL) * check->usual_square) {
        check->climb = 0;
        return PUMPING_LARGEST_DRIFT; /* The filter has absorbed an unknown share of it. */
    }
    if (check->is_aloft) { /* A kite that slows down aloft would dull the test. */
        return 0;
    }
    check->usual_square +=
        PUMPING_SAMPLE_TIME / check->watched * (pumping_square(check->climb) - check->usual_square);
    return 0;
}

void pumping_crosscheck_heading(pumping_crosscheck *check, pumping_real heading, bool knows_course)
{
    pumping_real *pointing = check->pointing;
    pointing[0] += smoothing * (pumping_cos(heading) - pointing[0]);
    pointing[1] += smoothing * (pumping_sin(heading) - pointing[1]);
    if (knows_course) {
        const pumping_real along = pointing[0] * check->velocity[0] + pointing[1] * check->velocity[1];
        const pumping_real most =
            speed(check) * PUMPING_MATH(sqrt)(pumping_square(pointing[0]) + pumping_square(pointing[1]));
        check->is_off_course = along < most * (check->is_off_course ? PUMPING_ON_COURSE : PUMPING_OFF_COURSE);
    }
}

void pumping_crosscheck_no_heading(pumping_crosscheck *check)
{
    const pumping_real scale = 1 / pumping_max(speed(check), PUMPING_LEAST_SPEED);
    check->pointing[0] = scale * check->velocity[0];
    check->pointing[1] = scale * check->velocity[1];
}
