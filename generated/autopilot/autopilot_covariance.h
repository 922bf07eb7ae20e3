/* The algebra of the filter's covariance. It is a part of autopilot_estimator.c, which alone includes it.
 */
#ifndef AUTOPILOT_COVARIANCE_H
#define AUTOPILOT_COVARIANCE_H

#include "autopilot_model.h"

static inline void autopilot_covariance_fade(
    autopilot_real p[AUTOPILOT_FILTER_SIZE][AUTOPILOT_FILTER_SIZE], int component, autopilot_real factor)
{
    for (int i = 0; i < AUTOPILOT_FILTER_SIZE; i++) {
        p[component][i] = p[i][component] = factor * p[i][component];
    }
    p[component][component] *= factor;
}

/* P = F P F'. Only the motion's rows of F are full: they are I + T slope. */
static inline void autopilot_covariance_transform(autopilot_real p[AUTOPILOT_FILTER_SIZE][AUTOPILOT_FILTER_SIZE],
    autopilot_real slope[AUTOPILOT_MOTIONS][AUTOPILOT_CAUSES], autopilot_real calming)
{
    autopilot_real rows[AUTOPILOT_MOTIONS][AUTOPILOT_FILTER_SIZE];
    for (int i = 0; i < AUTOPILOT_MOTIONS; i++) {
        for (int j = 0; j < AUTOPILOT_FILTER_SIZE; j++) {
            autopilot_real sum = 0;
            for (int k = 0; k < AUTOPILOT_CAUSES; k++) {
                sum += slope[i][k] * p[j][k];
            }
            rows[i][j] = p[i][j] + AUTOPILOT_SAMPLE_TIME * sum;
        }
    }
    for (int i = 0; i < AUTOPILOT_MOTIONS; i++) {
        for (int j = i; j < AUTOPILOT_FILTER_SIZE; j++) {
            autopilot_real sum = 0;
            for (int k = 0; j < AUTOPILOT_MOTIONS && k < AUTOPILOT_CAUSES; k++) {
                sum += rows[i][k] * slope[j][k];
            }
            p[i][j] = p[j][i] = rows[i][j] + AUTOPILOT_SAMPLE_TIME * sum;
        }
    }
    autopilot_covariance_fade(p, AUTOPILOT_FILTER_SPEED_RATIO, 1 - calming);
    autopilot_covariance_fade(p, AUTOPILOT_FILTER_DRIFT, 1 - AUTOPILOT_SAMPLE_TIME / AUTOPILOT_DRIFT_TIME);
}

/* Process noise that fades near the initial variance, which so stays bounded without data. */
static inline void autopilot_covariance_wander(autopilot_real *variance, autopilot_real noise, autopilot_real first_spread)
{
    if (*variance < autopilot_square(first_spread)) {
        *variance += AUTOPILOT_SAMPLE_TIME * autopilot_square(noise) * (1 - *variance / autopilot_square(first_spread));
    }
}

/* Takes in one measurement. `column` is its covariance with each component. */
static AUTOPILOT_ONE_COPY void autopilot_covariance_update(autopilot_real p[AUTOPILOT_FILTER_SIZE][AUTOPILOT_FILTER_SIZE],
    const autopilot_real column[AUTOPILOT_FILTER_SIZE], autopilot_real surprise, autopilot_real variance,
    autopilot_real change[AUTOPILOT_FILTER_SIZE])
{
    const autopilot_real inverse_variance = 1 / variance;
    autopilot_real gain[AUTOPILOT_FILTER_SIZE];
    for (int i = 0; i < AUTOPILOT_FILTER_SIZE; i++) {
        gain[i] = column[i] * inverse_variance;
        change[i] += gain[i] * surprise;
    }
    for (int j = 0; j < AUTOPILOT_FILTER_SIZE; j++) { /* In this order, the gains stay in registers. */
        const autopilot_real covariance = column[j];
        if (covariance ==
            0) { /* An idle component, such as the wind on the figure, costs nothing. */
            continue;
        }
        for (int i = 0; i <= j; i++) {
            p[i][j] = p[j][i] = p[j][i] - gain[i] * covariance;
        }
    }
}

#endif
