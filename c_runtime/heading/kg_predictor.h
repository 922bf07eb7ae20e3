/* Running the model forward, past the steering's delay. */
#ifndef KG_PREDICTOR_H
#define KG_PREDICTOR_H

#include "kg_estimator.h"
#include "kg_history.h"
#include "kg_model.h"
#include "kg_screen.h"
#include "kg_tuning.h"
#include "kg_work.h"

void kg_predict(const kg_history *history, const kg_tuning *tuning, const kg_conditions *conditions,
    kg_real speed_ratio, kg_real state[KG_STATES], kg_work *work);
kg_flags kg_look_ahead(const kg_history *history, const kg_tuning *tuning,
    const kg_conditions *conditions, const kg_estimator *estimator, const kg_readings *readings,
    kg_real ahead[KG_STATES], kg_work *work);
void kg_look_further(const kg_history *history, const kg_tuning *tuning,
    const kg_conditions *conditions, const kg_estimator *estimator, kg_real duration,
    kg_real steering, kg_real state[KG_STATES]);

#endif
