/* The monitor's inputs, from the estimates of this scheme. */
#ifndef PAPER_MONITOR_INPUTS_H
#define PAPER_MONITOR_INPUTS_H

#include "paper_adaptation.h"
#include "paper_estimator.h"
#include "paper_history.h"
#include "paper_monitor.h"
#include "paper_screen.h"

paper_flight paper_monitor_inputs(const paper_estimator *estimator, const paper_adaptation *adaptation,
    const paper_history *history, const paper_readings *readings);
paper_real paper_safer_way_up(
    const paper_estimator *estimator, const paper_adaptation *adaptation, const paper_history *history);

#endif
