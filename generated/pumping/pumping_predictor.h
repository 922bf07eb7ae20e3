/* Running the model forward, on the steering that the kite has yet to feel. */
#ifndef PUMPING_PREDICTOR_H
#define PUMPING_PREDICTOR_H

#include "pumping_actuator.h"
#include "pumping_estimator.h"
#include "pumping_model.h"

/* Its state stands in pumping.h, so that the caller can own it. */

/* If the model has no answer, the motion is left as it is now. */
pumping_flags pumping_look_ahead(
    const pumping_estimator *estimator, const pumping_actuator *actuator, pumping_outlook *ahead);

/* The state `duration` seconds on, if `steering` is sent from now on; or the last that the model
 * has an answer for. */
void pumping_look_further(const pumping_estimator *estimator, const pumping_actuator *actuator, pumping_real duration,
    pumping_real steering, pumping_real state[PUMPING_STATES]);

#endif
