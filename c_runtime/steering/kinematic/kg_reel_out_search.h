/*
 * How fast to let the line out, for the most power over a cycle.
 *
 * The root of the force falls in a straight line with the reel speed, and the best speed is a share
 * of the one that would take all of it. That line's slope belongs to the kite and not to the wind.
 * It is guessed from the kite's speed, and measured by reeling a little faster and slower in turn.
 */
#ifndef KG_REEL_OUT_SEARCH_H
#define KG_REEL_OUT_SEARCH_H

#include "kg_model.h"

/* ---- State ---- */

typedef struct {
    kg_real root, speed; /* means of the force's root and of the reel speed: sqrt(N) and m/s */
    kg_real sum[2], samples; /* of those two, in this half of a figure */
    kg_real last[2]; /* their means in the half before */
    kg_real fall, rise; /* of those from half to half, summed with the change of the probing */
    int halves; /* in a row so far, up to as many as matter */
    int probe; /* which of its three values the probing has */
    bool is_late; /* in the figure */
} kg_reel_out_search;

/* ---- Calls ---- */

/* For a sample that is not one of traction. */
static inline void kg_reel_out_search_pause(kg_reel_out_search *search)
{
    search->halves = 0;
}

/* Takes in a sample of the figure. `force` is in N, and `phase` is the figure's. */
void kg_reel_out_search_note(
    kg_reel_out_search *search, kg_real force, kg_real reel_speed, kg_real phase, bool is_free);

/* In m/s. `headroom` is a guess of the reel speed that would take the rest of the force. */
kg_real kg_reel_out_search_speed(
    const kg_reel_out_search *search, kg_real force, kg_real headroom, kg_real min_force);

#endif
