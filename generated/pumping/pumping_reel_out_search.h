/*
 * How fast to let the line out, for the most power over a cycle.
 *
 * The force is proportional to the square of the wind along the line, less the reel speed. The mean
 * power is then greatest where the reel speed is that net wind, times half of the share of the
 * cycle that is spent paying out. The share depends on the speed in turn, so each cycle measures it
 * anew.
 */
#ifndef PUMPING_REEL_OUT_SEARCH_H
#define PUMPING_REEL_OUT_SEARCH_H

#include "pumping_model.h"

/* Its state stands in pumping.h, so that the caller can own it. */

/* Takes in a sample of the figure. `force` is in N, and `reel_speed` in m/s. */
void pumping_reel_out_search_note(pumping_reel_out_search *search, pumping_real force, pumping_real reel_speed);

/* Counts a sample of the cycle. `has_ended` is true at the end of a retraction. */
void pumping_reel_out_search_count(
    pumping_reel_out_search *search, bool is_pumping, bool is_paying_out, bool has_ended);

/* In m/s. `headroom` is the mean wind along the line, less the mean reel speed. */
pumping_real pumping_reel_out_search_speed(
    const pumping_reel_out_search *search, pumping_real force, pumping_real headroom, pumping_real min_force);

#endif
