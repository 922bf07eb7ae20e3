/*
 * The tether force as a coefficient times the squared airspeed, learnt in flight.
 *
 * It stands in for a load cell that has failed. The depower has no sensor, and is judged by its
 * effect on the coefficient. That takes one retraction to learn, since some kites have no depower.
 */
#ifndef PUMPING_FORCE_MODEL_H
#define PUMPING_FORCE_MODEL_H

#include "pumping_math.h"

/* Its state stands in pumping.h, so that the caller can own it. */

/* `force` is in N and positive, and `airspeed` is over the reference airspeed. */
void pumping_force_model_learn(
    pumping_force_model *model, pumping_real force, pumping_real airspeed, pumping_real depower, bool is_on_figure);

/* In N. It is zero until a figure has been flown with a good load cell. */
pumping_real pumping_force_model_predict(const pumping_force_model *model, pumping_real airspeed, pumping_real depower);

static inline bool pumping_force_model_is_jammed(const pumping_force_model *model)
{
    return model->stays_powered || model->stays_depowered;
}

#endif
