/* Running the model forward, on the steering that the kite has yet to feel. */
#ifndef KG_PREDICTOR_H
#define KG_PREDICTOR_H

#include "kg_actuator.h"
#include "kg_estimator.h"
#include "kg_model.h"

/* ---- State ---- */

/* Where a plan starts: one delay ahead. */
typedef struct {
    kg_real point[KG_POINT]; /* the motion, the actuator's turn, and any further inputs */
    kg_disturbance disturbance;
    kg_turning turning; /* at that point */
} kg_outlook;

/* ---- Calls ---- */

/* If the model has no answer, the motion is left as it is now. */
kg_flags kg_look_ahead(
    const kg_estimator *estimator, const kg_actuator *actuator, kg_outlook *ahead);

/* The state `duration` seconds on, if `steering` is sent from now on; or the last that the model
 * has an answer for. */
void kg_look_further(const kg_estimator *estimator, const kg_actuator *actuator, kg_real duration,
    kg_real steering, kg_real state[KG_STATES]);

#endif
