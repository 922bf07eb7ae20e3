/*
 * Least squares for the model's parameters, on the measured velocity across the sky.
 *
 * Each pass goes through the samples once, a few in each step, and ends in a Gauss-Newton step. The
 * last pass only measures the error. Further states are simulated along the samples.
 */
#ifndef KG_MODEL_FIT_H
#define KG_MODEL_FIT_H

#include "kg_model.h"
#include "kg_work.h"

/* ---- State ---- */

typedef struct {
    kg_real state[KG_STATES];
    kg_real heading, line_length;
#if KG_HAS_SIGNALS
    kg_real signal[KG_SIGNALS];
#endif
    kg_real rate[2]; /* rad/s of theta and phi, as measured */
} kg_fit_sample;

typedef struct {
    kg_fit_sample sample[KG_FIT_SAMPLES];
    int count, offered, stride; /* one in `stride` of the offered samples is kept */
    int pass, next;
    kg_fit_point point;
    kg_real start[KG_PARAMETERS], trial[KG_PARAMETERS];
    kg_real normal[KG_PARAMETERS][KG_PARAMETERS + 1];
    kg_real squared_error, first_squared_error, squared_speed;
    bool at_bound;
} kg_model_fit;

/* ---- Calls ---- */

void kg_model_fit_offer(kg_model_fit *fit, const kg_fit_sample *sample);
void kg_model_fit_start(kg_model_fit *fit, const kg_real parameters[KG_PARAMETERS]);
bool kg_model_fit_run(kg_model_fit *fit, kg_work *work);
kg_real kg_model_fit_error(const kg_model_fit *fit);

#endif
