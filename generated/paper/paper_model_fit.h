/*
 * Least squares for the model's parameters, on the measured velocity across the sky.
 *
 * Each pass goes through the samples once, a few in each step, and ends in a Gauss-Newton step. The
 * last pass only measures the error. Further states are simulated along the samples.
 */
#ifndef PAPER_MODEL_FIT_H
#define PAPER_MODEL_FIT_H

#include "paper_model.h"
#include "paper_work.h"

/* Its state stands in paper.h, so that the caller can own it. */

void paper_model_fit_offer(paper_model_fit *fit, const paper_fit_sample *sample);
void paper_model_fit_start(paper_model_fit *fit, const paper_real parameters[PAPER_PARAMETERS]);
bool paper_model_fit_run(paper_model_fit *fit, paper_work *work);
paper_real paper_model_fit_error(const paper_model_fit *fit);

#endif
