/*
 * How fast to let the line out, for the most power over a cycle.
 *
 * The root of the force falls in a straight line with the reel speed, and the best speed is a share
 * of the one that would take all of it. That line's slope belongs to the kite and not to the wind.
 * It is guessed from the kite's speed, and measured by reeling a little faster and slower in turn.
 */
#ifndef PUMPING_REEL_OUT_SEARCH_H
#define PUMPING_REEL_OUT_SEARCH_H

#include "pumping_model.h"

/* Its state stands in pumping.h, so that the caller can own it. */

/* For a sample that is not one of traction. */
static inline void pumping_reel_out_search_pause(pumping_reel_out_search *search)
{
    search->halves = 0;
}

/* Takes in a sample of the figure. `force` is in N, and `phase` is the figure's. */
void pumping_reel_out_search_note(
    pumping_reel_out_search *search, pumping_real force, pumping_real reel_speed, pumping_real phase, bool is_free);

/* In m/s. `headroom` is a guess of the reel speed that would take the rest of the force. */
pumping_real pumping_reel_out_search_speed(
    const pumping_reel_out_search *search, pumping_real force, pumping_real headroom, pumping_real min_force);

#endif
