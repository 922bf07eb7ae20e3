/* The pumping cycle: when to retract, and what each mode asks of the winch. */
#ifndef PUMPING_PUMPING_H
#define PUMPING_PUMPING_H

#include "pumping_mode.h"
#include "pumping_reel_out_search.h"
#include "pumping_winch.h"

/* Its state stands in pumping.h, so that the caller can own it. */

/* What the rest of the controller knows in this sample. */
typedef struct {
    pumping_mode mode;
    bool is_ordered; /* to pump */
    bool has_force; /* a recent one, in the conditions */
    pumping_real wind; /* m/s */
    pumping_real ease; /* 1, and down to 0 as the kite nears a stall */
    pumping_real phase, period; /* of the figure; in s */
    pumping_real elevation; /* rad */
    pumping_real effort; /* the share of its travel that the steering uses */
} pumping_pumping_sample;

/* Updates must_retract, and the winch's commands. */
void pumping_pumping_step(
    pumping_pumping *pumping, const pumping_conditions *conditions, const pumping_pumping_sample *now);

#endif
