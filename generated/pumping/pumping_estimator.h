/*
 * One extended Kalman filter for every unknown: the kite's motion, its disturbance, the
 * fitted parameters, two offsets of a heading sensor, and the tilt of a base that rocks.
 */
#ifndef PUMPING_ESTIMATOR_H
#define PUMPING_ESTIMATOR_H

#include "pumping_actuator.h"
#include "pumping_course.h"
#include "pumping_model.h"
#include "pumping_screen.h"
#include "pumping_sensor_rate.h"

/* Its state stands in pumping.h, so that the caller can own it. */

static inline void pumping_drift_fade(pumping_disturbance *disturbance, pumping_real time)
{
    disturbance->drift /= 1 + time / PUMPING_DRIFT_TIME;
}

static inline bool pumping_estimator_has_heading(const pumping_estimator *estimator)
{
    return estimator->covariance[0][0] != 0;
}

/* Whether the kite is off its figure by intent. */
static inline bool pumping_estimator_is_aloft(const pumping_estimator *estimator)
{
    return estimator->disturbance.is_aloft;
}

/* A spec with its own turn law has one model for every mode. */
static inline bool pumping_estimator_uses_aloft_model(const pumping_estimator *estimator)
{
    return pumping_estimator_is_aloft(estimator);
}

/* The standard deviation in rad by which the line's sag swings the read elevation. */
static inline pumping_real pumping_estimator_line_sag(const pumping_estimator *estimator)
{
    (void)estimator;
    return 0;
}

/* The standard error, in rad. */
static inline pumping_real pumping_estimator_heading_spread(const pumping_estimator *estimator)
{
    return PUMPING_MATH(sqrt)(estimator->covariance[PUMPING_HEADING][PUMPING_HEADING]);
}

void pumping_estimator_reset(pumping_estimator *estimator, const pumping_parameters *parameters, bool adapts);

/* Sets the parameters. Those that do not change keep their covariance. */
void pumping_estimator_change(pumping_estimator *estimator, const pumping_parameters *parameters);

/* The steering has turned out to act the other way. */
void pumping_estimator_reverse(pumping_estimator *estimator);

/* To the model aloft, or back. Aloft, the trim is the only parameter that is estimated. */
void pumping_estimator_change_model(pumping_estimator *estimator, const pumping_disturbance *disturbance);

void pumping_estimator_park(pumping_estimator *estimator, bool is_parked);

/* Whether the elevation is known well enough to fly low. */
bool pumping_estimator_knows_height(const pumping_estimator *estimator);

/* One sample on, after the actuator has moved. */
pumping_flags pumping_estimator_advance(pumping_estimator *estimator, const pumping_actuator *actuator);
void pumping_estimator_correct(pumping_estimator *estimator, const pumping_readings *readings);

#endif
