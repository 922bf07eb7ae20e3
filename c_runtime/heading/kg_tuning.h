/* The tracking gain and the rate limit that the robustness analysis gives a gain and a delay. */
#ifndef KG_TUNING_H
#define KG_TUNING_H

#include "kg_math.h"

/* ---- State ---- */

typedef struct {
    kg_real tracking_gain; /* C0, steering per rad */
    kg_real rate_limit; /* l_r, rad/s */
    kg_real most_steering; /* the largest steering that any heading error can call for */
    int delay_samples; /* whole samples in the delay */
    kg_real delay_fraction; /* the rest of the delay, as a fraction of a sample */
} kg_tuning;

/* ---- Calls ---- */

kg_tuning kg_tune(const kg_parameters *parameters);

#endif
