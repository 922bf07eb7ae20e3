/* The tracking gain and the rate limit that the robustness analysis gives a gain and a delay. */
#ifndef PAPER_TUNING_H
#define PAPER_TUNING_H

#include "paper_math.h"

/* Its state stands in paper.h, so that the caller can own it. */

#define PAPER_RECOVERY_TURN PAPER_REAL(1.5) /* times the rate limit, at which a recovery turns */

paper_tuning paper_tune(const paper_parameters *parameters);

#endif
