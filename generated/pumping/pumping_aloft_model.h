/*
 * Switching between the spec's model and the model aloft.
 *
 * A fit to figures says little about a kite that hangs still or is depowered. So off the figure the
 * filter and the guidance use a plain model, which needs only the wind's speed.
 */
#ifndef PUMPING_ALOFT_MODEL_H
#define PUMPING_ALOFT_MODEL_H

#include "pumping_estimator.h"
#include "pumping_mode.h"
#include "pumping_wind_estimate.h"

/* Gives the filter the model that suits this mode. */
void pumping_aloft_model_select(
    pumping_estimator *estimator, const pumping_wind_estimate *wind, pumping_mode mode, bool can_park);

#endif
