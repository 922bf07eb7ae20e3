/* The inner loop: predictor feedback on the heading. */
#ifndef PAPER_TRACKER_H
#define PAPER_TRACKER_H

#include "paper_history.h"
#include "paper_tuning.h"

paper_real paper_predict_heading(
    const paper_history *history, const paper_tuning *tuning, paper_real steering_gain, paper_real heading);
paper_real paper_track(const paper_history *history, const paper_tuning *tuning, paper_real steering_gain,
    paper_real heading_error, paper_real turn_rate);

#endif
