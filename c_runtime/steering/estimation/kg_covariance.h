/* The algebra of the filter's covariance. It is a part of kg_estimator.c, which alone includes it.
 */
#ifndef KG_COVARIANCE_H
#define KG_COVARIANCE_H

#include "kg_model.h"

static inline void kg_covariance_fade(
    kg_real p[KG_FILTER_SIZE][KG_FILTER_SIZE], int component, kg_real factor)
{
    for (int i = 0; i < KG_FILTER_SIZE; i++) {
        p[component][i] = p[i][component] = factor * p[i][component];
    }
    p[component][component] *= factor;
}

/* P = F P F'. Only the motion's rows of F are full: they are I + T slope. */
static inline void kg_covariance_transform(kg_real p[KG_FILTER_SIZE][KG_FILTER_SIZE],
    kg_real slope[KG_MOTIONS][KG_CAUSES], kg_real calming)
{
    kg_real rows[KG_MOTIONS][KG_FILTER_SIZE];
    for (int i = 0; i < KG_MOTIONS; i++) {
        for (int j = 0; j < KG_FILTER_SIZE; j++) {
            kg_real sum = 0;
            for (int k = 0; k < KG_CAUSES; k++) {
                sum += slope[i][k] * p[j][k];
            }
            rows[i][j] = p[i][j] + KG_SAMPLE_TIME * sum;
        }
    }
    for (int i = 0; i < KG_MOTIONS; i++) {
        for (int j = i; j < KG_FILTER_SIZE; j++) {
            kg_real sum = 0;
            for (int k = 0; j < KG_MOTIONS && k < KG_CAUSES; k++) {
                sum += rows[i][k] * slope[j][k];
            }
            p[i][j] = p[j][i] = rows[i][j] + KG_SAMPLE_TIME * sum;
        }
    }
    kg_covariance_fade(p, KG_FILTER_SPEED_RATIO, 1 - calming);
    kg_covariance_fade(p, KG_FILTER_DRIFT, 1 - KG_SAMPLE_TIME / KG_DRIFT_TIME);
}

/* Process noise that fades near the initial variance, which so stays bounded without data. */
static inline void kg_covariance_wander(kg_real *variance, kg_real noise, kg_real first_spread)
{
    if (*variance < kg_square(first_spread)) {
        *variance += KG_SAMPLE_TIME * kg_square(noise) * (1 - *variance / kg_square(first_spread));
    }
}

/* Takes in one measurement. `column` is its covariance with each component. */
static KG_ONE_COPY void kg_covariance_update(kg_real p[KG_FILTER_SIZE][KG_FILTER_SIZE],
    const kg_real column[KG_FILTER_SIZE], kg_real surprise, kg_real variance,
    kg_real change[KG_FILTER_SIZE])
{
    const kg_real inverse_variance = 1 / variance;
    kg_real gain[KG_FILTER_SIZE];
    for (int i = 0; i < KG_FILTER_SIZE; i++) {
        gain[i] = column[i] * inverse_variance;
        change[i] += gain[i] * surprise;
    }
    for (int j = 0; j < KG_FILTER_SIZE; j++) { /* In this order, the gains stay in registers. */
        const kg_real covariance = column[j];
        if (covariance ==
            0) { /* An idle component, such as the wind on the figure, costs nothing. */
            continue;
        }
        for (int i = 0; i <= j; i++) {
            p[i][j] = p[j][i] = p[j][i] - gain[i] * covariance;
        }
    }
}

#if KG_HAS_MEASUREMENTS
static inline kg_real kg_covariance_weighed(
    const kg_real slope[KG_CAUSES], const kg_real values[KG_FILTER_SIZE])
{
    kg_real sum = 0;
    for (int i = 0; i < KG_CAUSES; i++) {
        sum += slope[i] * values[i];
    }
    return sum;
}

/* Each component's covariance with a prediction. Most measurements depend on few components. */
static KG_ONE_COPY void kg_covariance_covary(const kg_real p[KG_FILTER_SIZE][KG_FILTER_SIZE],
    const kg_real slope[KG_CAUSES], kg_real column[KG_FILTER_SIZE])
{
    memset(column, 0, KG_FILTER_SIZE * sizeof column[0]);
    for (int k = 0; k < KG_CAUSES; k++) {
        for (int i = 0; slope[k] != 0 && i < KG_FILTER_SIZE; i++) {
            column[i] += slope[k] * p[k][i];
        }
    }
}
#endif

#endif
