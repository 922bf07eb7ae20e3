/* The algebra of the filter's covariance. It is a part of pumping_estimator.c, which alone includes it.
 */
#ifndef PUMPING_COVARIANCE_H
#define PUMPING_COVARIANCE_H

#include "pumping_model.h"

static inline void pumping_covariance_fade(
    pumping_real p[PUMPING_FILTER_SIZE][PUMPING_FILTER_SIZE], int component, pumping_real factor)
{
    for (int i = 0; i < PUMPING_FILTER_SIZE; i++) {
        p[component][i] = p[i][component] = factor * p[i][component];
    }
    p[component][component] *= factor;
}

/* P = F P F'. Only the motion's rows of F are full: they are I + T slope. */
static inline void pumping_covariance_transform(pumping_real p[PUMPING_FILTER_SIZE][PUMPING_FILTER_SIZE],
    pumping_real slope[PUMPING_MOTIONS][PUMPING_CAUSES], pumping_real calming)
{
    pumping_real rows[PUMPING_MOTIONS][PUMPING_FILTER_SIZE];
    for (int i = 0; i < PUMPING_MOTIONS; i++) {
        for (int j = 0; j < PUMPING_FILTER_SIZE; j++) {
            pumping_real sum = 0;
            for (int k = 0; k < PUMPING_CAUSES; k++) {
                sum += slope[i][k] * p[j][k];
            }
            rows[i][j] = p[i][j] + PUMPING_SAMPLE_TIME * sum;
        }
    }
    for (int i = 0; i < PUMPING_MOTIONS; i++) {
        for (int j = i; j < PUMPING_FILTER_SIZE; j++) {
            pumping_real sum = 0;
            for (int k = 0; j < PUMPING_MOTIONS && k < PUMPING_CAUSES; k++) {
                sum += rows[i][k] * slope[j][k];
            }
            p[i][j] = p[j][i] = rows[i][j] + PUMPING_SAMPLE_TIME * sum;
        }
    }
    pumping_covariance_fade(p, PUMPING_FILTER_SPEED_RATIO, 1 - calming);
    pumping_covariance_fade(p, PUMPING_FILTER_DRIFT, 1 - PUMPING_SAMPLE_TIME / PUMPING_DRIFT_TIME);
}

/* Process noise that fades near the initial variance, which so stays bounded without data. */
static inline void pumping_covariance_wander(pumping_real *variance, pumping_real noise, pumping_real first_spread)
{
    if (*variance < pumping_square(first_spread)) {
        *variance += PUMPING_SAMPLE_TIME * pumping_square(noise) * (1 - *variance / pumping_square(first_spread));
    }
}

/* Takes in one measurement. `column` is its covariance with each component. */
static PUMPING_ONE_COPY void pumping_covariance_update(pumping_real p[PUMPING_FILTER_SIZE][PUMPING_FILTER_SIZE],
    const pumping_real column[PUMPING_FILTER_SIZE], pumping_real surprise, pumping_real variance,
    pumping_real change[PUMPING_FILTER_SIZE])
{
    const pumping_real inverse_variance = 1 / variance;
    pumping_real gain[PUMPING_FILTER_SIZE];
    for (int i = 0; i < PUMPING_FILTER_SIZE; i++) {
        gain[i] = column[i] * inverse_variance;
        change[i] += gain[i] * surprise;
    }
    for (int j = 0; j < PUMPING_FILTER_SIZE; j++) { /* In this order, the gains stay in registers. */
        const pumping_real covariance = column[j];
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
