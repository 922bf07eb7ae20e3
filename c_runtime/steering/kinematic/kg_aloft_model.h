/*
 * Switching between the spec's model and the model aloft.
 *
 * A fit to figures says little about a kite that hangs still or is depowered. So off the figure the
 * filter and the guidance use a plain model, which needs only the wind's speed.
 */
#ifndef KG_ALOFT_MODEL_H
#define KG_ALOFT_MODEL_H

#include "kg_estimator.h"
#include "kg_mode.h"
#include "kg_wind_estimate.h"

/* Gives the filter the model that suits this mode. */
void kg_aloft_model_select(
    kg_estimator *estimator, const kg_wind_estimate *wind, kg_mode mode, bool can_park);

#endif
