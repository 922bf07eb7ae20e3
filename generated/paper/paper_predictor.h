/* Running the model forward, past the steering's delay. */
#ifndef PAPER_PREDICTOR_H
#define PAPER_PREDICTOR_H

#include "paper_estimator.h"
#include "paper_history.h"
#include "paper_model.h"
#include "paper_screen.h"
#include "paper_tuning.h"
#include "paper_work.h"

void paper_predict(const paper_history *history, const paper_tuning *tuning, const paper_conditions *conditions,
    paper_real speed_ratio, paper_real state[PAPER_STATES], paper_work *work);
paper_flags paper_look_ahead(const paper_history *history, const paper_tuning *tuning,
    const paper_conditions *conditions, const paper_estimator *estimator, const paper_readings *readings,
    paper_real ahead[PAPER_STATES], paper_work *work);
void paper_look_further(const paper_history *history, const paper_tuning *tuning,
    const paper_conditions *conditions, const paper_estimator *estimator, paper_real duration,
    paper_real steering, paper_real state[PAPER_STATES]);

#endif
