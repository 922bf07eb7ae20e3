#include "kg_crosscheck.h"

#include "kg_model.h"

static const kg_real smoothing = KG_SAMPLE_TIME / (KG_SMOOTHING_TIME + KG_SAMPLE_TIME);

void kg_crosscheck_restart(kg_crosscheck *check, const kg_real angles[2])
{
    memcpy(check->last, angles, sizeof check->last);
    memset(check->velocity, 0, sizeof check->velocity);
    memset(check->pointing, 0, sizeof check->pointing);
    check->climb = check->mean_ratio = 0;
}

static kg_real speed(const kg_crosscheck *check)
{
    return KG_MATH(sqrt)(kg_square(check->velocity[0]) + kg_square(check->velocity[1]));
}

bool kg_crosscheck_is_moving(const kg_crosscheck *check, kg_real step)
{
    return speed(check) > KG_LEAST_SPEED + (3 * KG_ANGLE_NOISE + step) / KG_SMOOTHING_TIME;
}

#if KG_HAS_PARKING
/* Follows the filter aloft and back. After a restart, its ratio is a guess for a while. */
static void follow_model(kg_crosscheck *check, const kg_expectation *expected)
{
    const bool was_aloft = check->is_aloft, has_restarted = !(check->mean_ratio > 0);
    check->is_aloft = expected->is_aloft;
    check->settling =
        has_restarted ? KG_RATIO_SETTLING : kg_max(check->settling - KG_SAMPLE_TIME, 0);
    if (!check->is_aloft) {
        check->settling = check->climb = 0;
    } else if (!was_aloft) { /* A drift can pass for the start of a climb, so its evidence stays. */
        check->climb = kg_max(check->climb, 0);
    }
    if (check->is_aloft != was_aloft || check->settling > 0) { /* Two models' ratios do not mix. */
        check->mean_ratio = expected->speed_ratio;
    }
}
#endif

kg_real kg_crosscheck_angles(
    kg_crosscheck *check, const kg_real angles[2], const kg_expectation *expected, bool trusts_both)
{
    const kg_real up = angles[0] - check->last[0];
    const kg_real across = (angles[1] - check->last[1]) * kg_cos(angles[0]);
    memcpy(check->last, angles, sizeof check->last);
    check->velocity[0] += smoothing * (up / KG_SAMPLE_TIME - check->velocity[0]);
    check->velocity[1] += smoothing * (across / KG_SAMPLE_TIME - check->velocity[1]);

    if (!trusts_both || !(expected->speed_ratio > 0)) {
        check->climb = check->mean_ratio = 0;
        return 0;
    }
#if KG_HAS_PARKING
    if (expected->is_aloft || check->is_aloft) {
        follow_model(check, expected);
        if (check->settling > 0) {
            return 0;
        }
    }
#endif
    /* The filter absorbs a drift into its speed ratio, so the ratio's mean is used here. */
    const kg_real share = check->mean_ratio > 0 ? KG_SAMPLE_TIME / KG_MEAN_RATIO_TIME : 1;
    check->mean_ratio += share * (expected->speed_ratio - check->mean_ratio);
    const kg_real flown = expected->change[0] - expected->carried;
    check->climb += up - expected->carried - flown * check->mean_ratio / expected->speed_ratio -
        KG_SAMPLE_TIME / KG_CLIMB_MEMORY * check->climb;
    check->watched = kg_min(check->watched + KG_SAMPLE_TIME, KG_USUAL_TIME);
    if (check->watched > KG_SETTLING_DOWN && check->climb > expected->climb_error &&
        kg_square(check->climb) > kg_square(KG_CLIMB_UNUSUAL) * check->usual_square) {
        check->climb = 0;
        return KG_LARGEST_DRIFT; /* The filter has absorbed an unknown share of it. */
    }
#if KG_HAS_PARKING
    if (check->is_aloft) { /* A kite that slows down aloft would dull the test. */
        return 0;
    }
#endif
    check->usual_square +=
        KG_SAMPLE_TIME / check->watched * (kg_square(check->climb) - check->usual_square);
    return 0;
}

void kg_crosscheck_heading(kg_crosscheck *check, kg_real heading, bool knows_course)
{
    kg_real *pointing = check->pointing;
    pointing[0] += smoothing * (kg_cos(heading) - pointing[0]);
    pointing[1] += smoothing * (kg_sin(heading) - pointing[1]);
    if (knows_course) {
        const kg_real along = pointing[0] * check->velocity[0] + pointing[1] * check->velocity[1];
        const kg_real most =
            speed(check) * KG_MATH(sqrt)(kg_square(pointing[0]) + kg_square(pointing[1]));
        check->is_off_course = along < most * (check->is_off_course ? KG_ON_COURSE : KG_OFF_COURSE);
    }
}

void kg_crosscheck_no_heading(kg_crosscheck *check)
{
    const kg_real scale = 1 / kg_max(speed(check), KG_LEAST_SPEED);
    check->pointing[0] = scale * check->velocity[0];
    check->pointing[1] = scale * check->velocity[1];
}
