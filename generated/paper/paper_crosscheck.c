#include "paper_crosscheck.h"

#include "paper_model.h"

static const paper_real smoothing = PAPER_SAMPLE_TIME / (PAPER_SMOOTHING_TIME + PAPER_SAMPLE_TIME);

void paper_crosscheck_restart(paper_crosscheck *check, const paper_real angles[2])
{
    memcpy(check->last, angles, sizeof check->last);
    memset(check->velocity, 0, sizeof check->velocity);
    memset(check->pointing, 0, sizeof check->pointing);
    check->climb = check->mean_ratio = 0;
}

static paper_real speed(const paper_crosscheck *check)
{
    return PAPER_MATH(sqrt)(paper_square(check->velocity[0]) + paper_square(check->velocity[1]));
}

bool paper_crosscheck_is_moving(const paper_crosscheck *check, paper_real step)
{
    return speed(check) > PAPER_LEAST_SPEED + (3 * PAPER_ANGLE_NOISE + step) / PAPER_SMOOTHING_TIME;
}

paper_real paper_crosscheck_angles(
    paper_crosscheck *check, const paper_real angles[2], const paper_expectation *expected, bool trusts_both)
{
    const paper_real up = angles[0] - check->last[0];
    const paper_real across = (angles[1] - check->last[1]) * paper_cos(angles[0]);
    memcpy(check->last, angles, sizeof check->last);
    check->velocity[0] += smoothing * (up / PAPER_SAMPLE_TIME - check->velocity[0]);
    check->velocity[1] += smoothing * (across / PAPER_SAMPLE_TIME - check->velocity[1]);

    if (!trusts_both || !(expected->speed_ratio > 0)) {
        check->climb = check->mean_ratio = 0;
        return 0;
    }
    /* The filter absorbs a drift into its speed ratio, so the ratio's mean is used here. */
    const paper_real share = check->mean_ratio > 0 ? PAPER_SAMPLE_TIME / PAPER_MEAN_RATIO_TIME : 1;
    check->mean_ratio += share * (expected->speed_ratio - check->mean_ratio);
    const paper_real flown = expected->change[0] - expected->carried;
    check->climb += up - expected->carried - flown * check->mean_ratio / expected->speed_ratio -
        PAPER_SAMPLE_TIME / PAPER_CLIMB_MEMORY * check->climb;
    check->watched = paper_min(check->watched + PAPER_SAMPLE_TIME, PAPER_USUAL_TIME);
    if (check->watched > PAPER_SETTLING_DOWN && check->climb > expected->climb_error &&
        paper_square(check->climb) > paper_square(PAPER_CLIMB_UNUSUAL) * check->usual_square) {
        check->climb = 0;
        return PAPER_LARGEST_DRIFT; /* The filter has absorbed an unknown share of it. */
    }
    check->usual_square +=
        PAPER_SAMPLE_TIME / check->watched * (paper_square(check->climb) - check->usual_square);
    return 0;
}

void paper_crosscheck_heading(paper_crosscheck *check, paper_real heading, bool knows_course)
{
    paper_real *pointing = check->pointing;
    pointing[0] += smoothing * (paper_cos(heading) - pointing[0]);
    pointing[1] += smoothing * (paper_sin(heading) - pointing[1]);
    if (knows_course) {
        const paper_real along = pointing[0] * check->velocity[0] + pointing[1] * check->velocity[1];
        const paper_real most =
            speed(check) * PAPER_MATH(sqrt)(paper_square(pointing[0]) + paper_square(pointing[1]));
        check->is_off_course = along < most * (check->is_off_course ? PAPER_ON_COURSE : PAPER_OFF_COURSE);
    }
}

void paper_crosscheck_no_heading(paper_crosscheck *check)
{
    const paper_real scale = 1 / paper_max(speed(check), PAPER_LEAST_SPEED);
    check->pointing[0] = scale * check->velocity[0];
    check->pointing[1] = scale * check->velocity[1];
}
