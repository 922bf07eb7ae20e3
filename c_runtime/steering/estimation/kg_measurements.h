/*
 * The spec's own measurements: screened as signals are, judged against the model, and given to the
 * filter. Each comes at its own rate, and one that is left out is simply no news.
 *
 * A reading that steps far from its prediction may show a gust, or a sensor that has failed. It is
 * set aside, and the other readings are given room to find the same step. If they do, it agrees
 * again and is used. If not, its surprise lasts, and it has done no harm.
 */
#ifndef KG_MEASUREMENTS_H
#define KG_MEASUREMENTS_H

#include "kg_actuator.h"
#include "kg_estimator.h"
#include "kg_gate.h"
#include "kg_stuck_sensor.h"

/* ---- State ---- */

typedef struct {
    kg_gate gate;
    kg_stuck_sensor stuck;
    kg_real surprise; /* its mean square, in variances */
    int age; /* samples since a reading was judged */
    int probation; /* samples for which it has been set aside after a step; else zero */
    bool was_outlier;
    bool is_at_fault;
#if KG_HAS_STATION
    bool is_withheld; /* The station's monitor has found the load cell dead. */
#endif
} kg_measurement;

/* ---- Calls ---- */

/* Takes one sample, after the filter has been corrected by the line angles. */
kg_flags kg_measurements_take(kg_measurement measurements[KG_MEASUREMENTS], const kg_input *input,
    kg_estimator *estimator, const kg_actuator *actuator);

#endif
