/*
 * One extended Kalman filter for every unknown: the kite's motion, its disturbance, the
 * fitted parameters, two offsets of a heading sensor, and the tilt of a base that rocks.
 */
#ifndef KG_ESTIMATOR_H
#define KG_ESTIMATOR_H

#include "kg_actuator.h"
#if KG_HAS_BASE
#include "kg_base.h"
#endif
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
#if KG_HAS_BASE_MOTION
    kg_real base[4]; /* rad; the filter's components from KG_FILTER_BASE on */
#endif
    /* Indexed by KG_FILTER_<component>. The motion's part is zero until a course is found. */
    kg_real covariance[KG_FILTER_SIZE][KG_FILTER_SIZE];
    kg_settled settled;
    kg_sensor_rate sensor_rate;
    kg_course course;
    kg_expectation expected;
#if KG_HAS_LINE_STATE
    kg_real reel_speed; /* m/s by the model, in the last sample */
#endif
    bool adapts, is_parked;
    bool is_diving; /* The kite was wrongly assumed to hang, so its course is awaited. */
    bool is_misled; /* The kite does not follow its steering, so the parameters are frozen. */
} kg_estimator;

/* ---- Calls ---- */

static inline void kg_drift_fade(kg_disturbance *disturbance, kg_real time)
{
    disturbance->drift /= 1 + time / KG_DRIFT_TIME;
}

static inline bool kg_estimator_has_heading(const kg_estimator *estimator)
{
    return estimator->covariance[0][0] != 0;
}

/* Whether the kite is off its figure by intent. */
static inline bool kg_estimator_is_aloft(const kg_estimator *estimator)
{
    return estimator->disturbance.is_aloft;
}

/* A spec with its own turn law has one model for every mode. */
static inline bool kg_estimator_uses_aloft_model(const kg_estimator *estimator)
{
#if KG_HAS_KINEMATIC
    return kg_estimator_is_aloft(estimator);
#else
    (void)estimator;
    return false;
#endif
}

/* The standard deviation in rad by which the line's sag swings the read elevation. */
static inline kg_real kg_estimator_line_sag(const kg_estimator *estimator)
{
#if KG_HAS_BASE_HEAVE
    const kg_real wind = estimator->disturbance.aloft_wind * estimator->conditions.line_length;
    return wind > 0 ? kg_min(KG_SAG_PER_HEAVE * KG_BASE_HEAVE / wind, KG_MOST_SAG) : 0;
#else
    (void)estimator;
    return 0;
#endif
}

#if KG_HAS_BASE_HEAVE
/* Whether the kite is parked, and each wave changes its speed and its line's sag by much. */
static inline bool kg_estimator_rides_waves(const kg_estimator *estimator)
{
    return estimator->is_parked && kg_estimator_line_sag(estimator) > KG_WAVY_SAG;
}
#endif

#if KG_HAS_GENERAL
/* The motion, and the further inputs that the kite feels now. The turn is left at zero. */
static inline void kg_estimator_point(
    const kg_estimator *estimator, const kg_actuator *actuator, kg_real point[KG_POINT])
{
    memcpy(point, estimator->motion, sizeof estimator->motion);
    point[KG_TURN] = 0;
#if KG_HAS_INPUTS
    kg_inputs_place(&actuator->inputs, 0, point);
#else
    (void)actuator;
#endif
}
#endif

/* The standard error, in rad. */
static inline kg_real kg_estimator_heading_spread(const kg_estimator *estimator)
{
    return KG_MATH(sqrt)(estimator->covariance[KG_HEADING][KG_HEADING]);
}

void kg_estimator_reset(kg_estimator *estimator, const kg_parameters *parameters, bool adapts);

/* Sets the parameters. Those that do not change keep their covariance. */
void kg_estimator_change(kg_estimator *estimator, const kg_parameters *parameters);

/* The steering has turned out to act the other way. */
void kg_estimator_reverse(kg_estimator *estimator);

#if KG_HAS_KINEMATIC
/* To the model aloft, or back. Aloft, the trim is the only parameter that is estimated. */
void kg_estimator_change_model(kg_estimator *estimator, const kg_disturbance *disturbance);

void kg_estimator_park(kg_estimator *estimator, bool is_parked);
#else
/* The heading of a kite aloft is counted from straight up. */
void kg_estimator_set_aloft(kg_estimator *estimator, bool is_aloft);
#endif

/* Whether the elevation is known well enough to fly low. */
bool kg_estimator_knows_height(const kg_estimator *estimator);

/* One sample on, after the actuator has moved. */
kg_flags kg_estimator_advance(kg_estimator *estimator, const kg_actuator *actuator);
void kg_estimator_correct(kg_estimator *estimator, const kg_readings *readings);

#if KG_HAS_MEASUREMENTS
/* A reading, linearised at the present estimates. */
typedef struct {
    const kg_real *slope; /* by the first KG_CAUSES components */
    kg_real surprise; /* the reading less its prediction */
    kg_real variance; /* of the reading's own noise */
} kg_observation;

/* The variance of a prediction with these slopes. */
kg_real kg_estimator_variance(const kg_estimator *estimator, const kg_real slope[KG_CAUSES]);

/* The same, if the errors of the components did not make up for each other. */
kg_real kg_estimator_gross_variance(const kg_estimator *estimator, const kg_real slope[KG_CAUSES]);

void kg_estimator_observe(kg_estimator *estimator, const kg_observation seen[], int count);

/* Widens the errors of the states with noise, until they could account for this surprise. */
void kg_estimator_allow_step(
    kg_estimator *estimator, const kg_real slope[KG_CAUSES], kg_real surprise);

/* A measurement has turned out to be wrong, and with it whatever was learnt from it. */
void kg_estimator_reopen(kg_estimator *estimator);
#endif

#endif
