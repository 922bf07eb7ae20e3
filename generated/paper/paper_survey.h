/* The flight as the monitor wants to be told it. */
#ifndef PAPER_SURVEY_H
#define PAPER_SURVEY_H

#include "paper_adaptation.h"
#include "paper_estimator.h"
#include "paper_history.h"
#include "paper_monitor.h"
#include "paper_screen.h"

paper_flight paper_survey_flight(const paper_estimator *estimator, const paper_adaptation *adaptation,
    const paper_history *history, const paper_readings *readings);
paper_real paper_survey_way_up(
    const paper_estimator *estimator, const paper_adaptation *adaptation, const paper_history *history);

#endif
