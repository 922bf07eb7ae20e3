/*
 * Switching between the spec's model and the model aloft.
 *
 * A fit to figures says little about a kite that hangs still or is depowered. So off the figure the
 * filter and the guidance use a plain model, which needs only the wind's speed.
 */
#ifndef AUTOPILOT_ALOFT_MODEL_H
#define AUTOPILOT_ALOFT_MODEL_H

#include "autopilot_estimator.h"
#include "autopilot_mode.h"
#include "autopilot_wind_estimate.h"

/* Gives the filter the model that suits this mode. */
void autopilot_aloft_model_select(
    autopilot_estimator *estimator, const autopilot_wind_estimate *wind, autopilot_mode mode, bool can_park);

#endif
