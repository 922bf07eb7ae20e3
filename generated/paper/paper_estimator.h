/*
 * An extended Kalman filter on the model:
 *     (theta, phi)' = speed_ratio * the model's rates,    heading' = K steering + drift.
 */
#ifndef PAPER_ESTIMATOR_H
#define PAPER_ESTIMATOR_H

#include "paper_course.h"
#include "paper_model.h"
#include "paper_screen.h"

/* Its state stands in paper.h, so that the caller can own it. */

#define PAPER_DRIFT_FADE (1 - PAPER_SAMPLE_TIME / PAPER_DRIFT_TIME)

static inline bool paper_estimator_has_heading(const paper_estimator *estimator)
{
    return estimator->covariance[0][0] != 0;
}

static inline paper_real paper_speed_correction(const paper_estimator *estimator)
{
    return PAPER_CORRECT_SPEED ? estimator->speed_ratio : 1;
}

void paper_estimator_reset(paper_estimator *estimator);
paper_flags paper_estimator_advance(
    paper_estimator *estimator, const paper_conditions *conditions, paper_real steering);
void paper_estimator_correct(
    paper_estimator *estimator, const paper_conditions *conditions, const paper_readings *readings);

#endif
