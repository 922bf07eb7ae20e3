/*
 * Identification in flight: averages the measurements in blocks, feeds the two fits, and every half
 * cycle decides how much of their results to take.
 *
 * The headings here come from the raw line angles, since the filter's are biased toward its model.
 */
#ifndef PAPER_IDENTIFIER_H
#define PAPER_IDENTIFIER_H

#include "paper_model_fit.h"
#include "paper_steering_fit.h"

/* Its state stands in paper.h, so that the caller can own it. */

paper_status paper_identify(paper_identifier *identifier, const paper_block *sample, bool is_good,
    int path_length, paper_parameters *estimates, paper_work *work);

#endif
