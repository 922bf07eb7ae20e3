/* The pumping cycle: when to retract, and what each mode asks of the winch. */
#ifndef KG_PUMPING_H
#define KG_PUMPING_H

#include "kg_mode.h"
#include "kg_reel_out_search.h"
#include "kg_winch.h"

/* ---- State ---- */

typedef struct {
    kg_winch winch;
    kg_reel_out_search search;
    bool must_retract;
} kg_pumping;

/* ---- Calls ---- */

/* What the rest of the controller knows in this sample. */
typedef struct {
    kg_mode mode;
    bool is_ordered; /* to pump */
    bool has_force; /* a recent one, in the conditions */
    kg_real wind; /* m/s */
    kg_real ease; /* 1, and down to 0 as the kite nears a stall */
    kg_real phase, period; /* of the figure; in s */
    kg_real elevation; /* rad */
    kg_real effort; /* the share of its travel that the steering uses */
} kg_pumping_sample;

/* Updates must_retract, and the winch's commands. */
void kg_pumping_step(
    kg_pumping *pumping, const kg_conditions *conditions, const kg_pumping_sample *now);

#endif
