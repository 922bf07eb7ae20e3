/*
 * The tether force as a coefficient times the squared airspeed, learnt in flight.
 *
 * It stands in for a load cell that has failed. The depower has no sensor, and is judged by its
 * effect on the coefficient. That takes one retraction to learn, since some kites have no depower.
 */
#ifndef KG_FORCE_MODEL_H
#define KG_FORCE_MODEL_H

#include "kg_math.h"

/* ---- State ---- */

/* Coefficients are logarithms of N, at the reference airspeed. */
typedef struct {
    kg_real coefficient; /* just now, smoothed */
    kg_real on_figure; /* its mean over the last seconds of a powered figure */
    kg_real powered; /* its lasting mean there */
    kg_real effect; /* by which the depower lowers it; zero unless that has been seen */
    kg_real figure_time; /* s of powered figure without a break, up to a cap */
    kg_real learnt_time; /* s that `powered` rests on, up to its memory */
    bool is_depowering; /* The depower is on its way from a powered figure. */
    bool stays_powered, stays_depowered; /* the two ways to be jammed */
} kg_force_model;

/* ---- Calls ---- */

/* `force` is in N and positive, and `airspeed` is over the reference airspeed. */
void kg_force_model_learn(
    kg_force_model *model, kg_real force, kg_real airspeed, kg_real depower, bool is_on_figure);

/* In N. It is zero until a figure has been flown with a good load cell. */
kg_real kg_force_model_predict(const kg_force_model *model, kg_real airspeed, kg_real depower);

static inline bool kg_force_model_is_jammed(const kg_force_model *model)
{
    return model->stays_powered || model->stays_depowered;
}

#endif
