/* The inner loop: predictor feedback on the heading. */
#ifndef KG_TRACKER_H
#define KG_TRACKER_H

#include "kg_history.h"
#include "kg_tuning.h"

kg_real kg_predict_heading(
    const kg_history *history, const kg_tuning *tuning, kg_real steering_gain, kg_real heading);
kg_real kg_track(const kg_history *history, const kg_tuning *tuning, kg_real steering_gain,
    kg_real heading_error, kg_real turn_rate);

#endif
