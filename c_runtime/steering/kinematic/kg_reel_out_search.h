/*
 * How fast to let the line out, for the most power over a cycle.
 *
 * The force is proportional to the square of the wind along the line, less the reel speed. The mean
 * power is then greatest where the reel speed is that net wind, times half of the share of the
 * cycle that is spent paying out. The share depends on the speed in turn, so each cycle measures it
 * anew.
 */
#ifndef KG_REEL_OUT_SEARCH_H
#define KG_REEL_OUT_SEARCH_H

#include "kg_model.h"

/* ---- State ---- */

typedef struct {
    kg_real root,
        speed; /* means in traction of the force's root and of the reel speed: sqrt(N), m/s */
    kg_real share; /* of a cycle's time that is spent paying out; zero until one has been flown */
    int samples, paying_samples; /* of this cycle so far */
    bool is_whole; /* This cycle began at the end of a retraction, and has not been interrupted. */
} kg_reel_out_search;

/* ---- Calls ---- */

/* Takes in a sample of the figure. `force` is in N, and `reel_speed` in m/s. */
void kg_reel_out_search_note(kg_reel_out_search *search, kg_real force, kg_real reel_speed);

/* Counts a sample of the cycle. `has_ended` is true at the end of a retraction. */
void kg_reel_out_search_count(
    kg_reel_out_search *search, bool is_pumping, bool is_paying_out, bool has_ended);

/* In m/s. `headroom` is the mean wind along the line, less the mean reel speed. */
kg_real kg_reel_out_search_speed(
    const kg_reel_out_search *search, kg_real force, kg_real headroom, kg_real min_force);

#endif
