/* The monitor's inputs, from the estimates of this scheme. */
#ifndef KG_MONITOR_INPUTS_H
#define KG_MONITOR_INPUTS_H

#include "kg_adaptation.h"
#include "kg_estimator.h"
#include "kg_history.h"
#include "kg_monitor.h"
#include "kg_screen.h"

kg_flight kg_monitor_inputs(const kg_estimator *estimator, const kg_adaptation *adaptation,
    const kg_history *history, const kg_readings *readings);
kg_real kg_safer_way_up(
    const kg_estimator *estimator, const kg_adaptation *adaptation, const kg_history *history);

#endif
