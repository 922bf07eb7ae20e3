/*
 * An extended Kalman filter on the model:
 *     (theta, phi)' = speed_ratio * the model's rates,    heading' = K steering + drift.
 */
#ifndef KG_ESTIMATOR_H
#define KG_ESTIMATOR_H

#include "kg_course.h"
#include "kg_model.h"
#include "kg_screen.h"

/* ---- State ---- */

typedef struct {
    kg_real state[KG_STATES]; /* further states follow the model alone */
    kg_real heading; /* rad */
    kg_real speed_ratio; /* the kite's speed over the model's */
    kg_real drift; /* rad/s of turn that the steering does not explain */
    kg_real covariance[KG_FILTER_SIZE][KG_FILTER_SIZE]; /* zero until a course is found */
    kg_course course;
    kg_expectation expected;
} kg_estimator;

/* ---- Calls ---- */

#define KG_DRIFT_FADE (1 - KG_SAMPLE_TIME / KG_DRIFT_TIME)

static inline bool kg_estimator_has_heading(const kg_estimator *estimator)
{
    return estimator->covariance[0][0] != 0;
}

static inline kg_real kg_speed_correction(const kg_estimator *estimator)
{
    return KG_CORRECT_SPEED ? estimator->speed_ratio : 1;
}

void kg_estimator_reset(kg_estimator *estimator);
kg_flags kg_estimator_advance(
    kg_estimator *estimator, const kg_conditions *conditions, kg_real steering);
void kg_estimator_correct(
    kg_estimator *estimator, const kg_conditions *conditions, const kg_readings *readings);

#endif
