/*
 * Whether the pull fits the commands and the kite's motion, for the faults that the filter would
 * take up unnoticed: a load cell that drifts, and a depower that is jammed.
 *
 * The filter fits its parameters to either fault within seconds, so the twin that they are judged
 * by has the parameters' lasting means. Those replace the estimates when a fault is found,
 * and after a hang: the lift that fits a kite at rest can be a third off for one that flies fast.
 */
#ifndef KG_PULL_CHECK_H
#define KG_PULL_CHECK_H

#include "kg_estimator.h"
#include "kg_force_drift.h"
#include "kg_twin.h"
#if KG_HAS_DEPOWER
#include "kg_depower_monitor.h"
#endif

/* ---- State ---- */

typedef struct {
    kg_real trusted[KG_FITTED]; /* each estimate's lasting mean */
    kg_real flown; /* s, up to a cap */
    kg_real twin[KG_POINT];
    kg_force_drift drift;
#if KG_HAS_DEPOWER
    kg_depower_monitor depower;
#endif
    int age; /* samples since the last check */
    bool has_twin, has_hung;
} kg_pull_check;

/* ---- Calls ---- */

typedef struct {
    const kg_real *point; /* the filter's */
    kg_real force; /* N; zero without a reading that could tell anything */
    kg_real least_force; /* N. Smaller ones tell nothing: they are slack, or within the noise. */
    kg_real airspeed; /* m/s by the model */
    bool is_moving; /* The line angles show the kite in motion. */
    bool hangs; /* It is parked, or on its way up. */
} kg_pull_sample;

/* A value that the user sets replaces its mean. Call it before the filter takes `given`. */
void kg_pull_check_trust(
    kg_pull_check *check, const kg_parameters *estimated, const kg_parameters *given);

/* In a hang it keeps the means, since new ones would be those of a kite at rest. */
void kg_pull_check_restart(kg_pull_check *check);

/* One sample. It tells the inputs of a jam. */
void kg_pull_check_step(
    kg_pull_check *check, kg_estimator *estimator, kg_inputs *inputs, const kg_pull_sample *now);

#endif
