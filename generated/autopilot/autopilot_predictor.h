/* Running the model forward, on the steering that the kite has yet to feel. */
#ifndef AUTOPILOT_PREDICTOR_H
#define AUTOPILOT_PREDICTOR_H

#include "autopilot_actuator.h"
#include "autopilot_estimator.h"
#include "autopilot_model.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

/* If the model has no answer, the motion is left as it is now. */
autopilot_flags autopilot_look_ahead(
    const autopilot_estimator *estimator, const autopilot_actuator *actuator, autopilot_outlook *ahead);

/* The state `duration` seconds on, if `steering` is sent from now on; or the last that the model
 * has an answer for. */
void autopilot_look_further(const autopilot_estimator *estimator, const autopilot_actuator *actuator, autopilot_real duration,
    autopilot_real steering, autopilot_real state[AUTOPILOT_STATES]);

#endif
