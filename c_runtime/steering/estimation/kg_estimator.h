/*
 * One extended Kalman filter for all that is not known: the kite's motion, its disturbance, the
 * fitted parameters, and two offsets of a heading sensor.
 */
#ifndef KG_ESTIMATOR_H
#define KG_ESTIMATOR_H

#include "kg_actuator.h"
#include "kg_course.h"
#include "kg_model.h"
#include "kg_screen.h"
#include "kg_sensor_rate.h"

/* ---- State ---- */

typedef struct {
    kg_real motion[KG_MOTIONS];
    kg_disturbance disturbance;
    kg_conditions conditions;
    kg_real sensor_bias, sensor_crab; /* rad */
    /* In that order. The motion's part is zero until a course is found. */
    kg_real covariance[KG_CAUSES + 2][KG_CAUSES + 2];
    kg_real settled[1 + KG_PARAMETERS]; /* the speed ratio and the parameters, smoothed */
    kg_sensor_rate cadence;
    kg_course course;
    kg_expectation expected;
    bool adapts, is_parked;
    bool is_diving; /* although it was taken to hang, so its course is awaited */
    bool is_misled; /* by a kite that does not follow, so the parameters are to stand still */
} kg_estimator;

/* ---- Calls ---- */

#define KG_FILTER_ZENITH KG_REAL(1.55) /* rad; the model is not run above this elevation */
#define KG_DRIFT_TIME KG_REAL(1.0) /* s in which an unexplained turn rate is taken to fade */
#define KG_OTHER_WAY_ROUND KG_REAL(4.14) /* rad from the figure's mean heading */

static inline void kg_drift_fade(kg_disturbance *disturbance, kg_real time)
{
    disturbance->drift /= 1 + time / KG_DRIFT_TIME;
}

static inline bool kg_estimator_has_heading(const kg_estimator *estimator)
{
    return estimator->covariance[0][0] != 0;
}

/* Whether it goes by the model of a kite off its figure. */
static inline bool kg_estimator_is_aloft(const kg_estimator *estimator)
{
    return estimator->disturbance.aloft_wind > 0;
}

/* The standard error, in rad. */
static inline kg_real kg_estimator_heading_spread(const kg_estimator *estimator)
{
    return KG_MATH(sqrt)(estimator->covariance[KG_HEADING][KG_HEADING]);
}

void kg_estimator_reset(kg_estimator *estimator, const kg_parameters *parameters, bool adapts);

/* Takes these for the best guess. What is known of those that stay as they are is kept. */
void kg_estimator_change(kg_estimator *estimator, const kg_parameters *parameters);

/* The steering has turned out to act the other way. */
void kg_estimator_reverse(kg_estimator *estimator);

/* To that model or back. While it is in use, the filter moves no parameter but the trim. */
void kg_estimator_change_model(kg_estimator *estimator, const kg_disturbance *disturbance);

void kg_estimator_park(kg_estimator *estimator, bool is_parked);

/* Whether the elevation is known well enough to fly low. */
bool kg_estimator_knows_height(const kg_estimator *estimator);

/* One sample on, after the actuator has moved. */
kg_status kg_estimator_advance(kg_estimator *estimator, const kg_actuator *actuator);
void kg_estimator_correct(kg_estimator *estimator, const kg_readings *readings);

#endif
