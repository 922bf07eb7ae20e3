/*
 * One extended Kalman filter for every unknown: the kite's motion, its disturbance, the
 * fitted parameters, two offsets of a heading sensor, and the tilt of a base that rocks.
 */
#ifndef AUTOPILOT_ESTIMATOR_H
#define AUTOPILOT_ESTIMATOR_H

#include "autopilot_actuator.h"
#include "autopilot_course.h"
#include "autopilot_model.h"
#include "autopilot_screen.h"
#include "autopilot_sensor_rate.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

static inline void autopilot_drift_fade(autopilot_disturbance *disturbance, autopilot_real time)
{
    disturbance->drift /= 1 + time / AUTOPILOT_DRIFT_TIME;
}

static inline bool autopilot_estimator_has_heading(const autopilot_estimator *estimator)
{
    return estimator->covariance[0][0] != 0;
}

/* Whether the kite is off its figure by intent. */
static inline bool autopilot_estimator_is_aloft(const autopilot_estimator *estimator)
{
    return estimator->disturbance.is_aloft;
}

/* A spec with its own turn law has one model for every mode. */
static inline bool autopilot_estimator_uses_aloft_model(const autopilot_estimator *estimator)
{
    return autopilot_estimator_is_aloft(estimator);
}

/* The standard deviation in rad by which the line's sag swings the read elevation. */
static inline autopilot_real autopilot_estimator_line_sag(const autopilot_estimator *estimator)
{
    (void)estimator;
    return 0;
}

/* The standard error, in rad. */
static inline autopilot_real autopilot_estimator_heading_spread(const autopilot_estimator *estimator)
{
    return AUTOPILOT_MATH(sqrt)(estimator->covariance[AUTOPILOT_HEADING][AUTOPILOT_HEADING]);
}

void autopilot_estimator_reset(autopilot_estimator *estimator, const autopilot_parameters *parameters, bool adapts);

/* Sets the parameters. Those that do not change keep their covariance. */
void autopilot_estimator_change(autopilot_estimator *estimator, const autopilot_parameters *parameters);

/* The steering has turned out to act the other way. */
void autopilot_estimator_reverse(autopilot_estimator *estimator);

/* To the model aloft, or back. Aloft, the trim is the only parameter that is estimated. */
void autopilot_estimator_change_model(autopilot_estimator *estimator, const autopilot_disturbance *disturbance);

void autopilot_estimator_park(autopilot_estimator *estimator, bool is_parked);

/* Whether the elevation is known well enough to fly low. */
bool autopilot_estimator_knows_height(const autopilot_estimator *estimator);

/* One sample on, after the actuator has moved. */
autopilot_flags autopilot_estimator_advance(autopilot_estimator *estimator, const autopilot_actuator *actuator);
void autopilot_estimator_correct(autopilot_estimator *estimator, const autopilot_readings *readings);

#endif
