/* The tracking gain and the rate limit that the robustness analysis gives a gain and a delay. */
#ifndef PAPER_TUNING_H
#define PAPER_TUNING_H

#include "paper_math.h"

/* Its state stands in paper.h, so that the caller can own it. */

paper_tuning paper_tune(const paper_parameters *parameters);

#endif
