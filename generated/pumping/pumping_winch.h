/*
 * Reel speed and depower. The reel speed goes toward a requested one, as fast as the force allows.
 * The depower does what the reel's speed or the line's end leave undone.
 */
#ifndef PUMPING_WINCH_H
#define PUMPING_WINCH_H

#include "pumping_model.h"

/* Its state stands in pumping.h, so that the caller can own it. */

typedef struct {
    pumping_real speed; /* m/s */
    pumping_real least_force; /* N */
    bool sheds_force; /* Depower lowers the force to least_force. */
    pumping_real effort; /* the share of its travel that the steering uses meanwhile */
    bool is_held; /* The drum comes to rest, and the depower alone limits the force. */
} pumping_winch_wish;

/* The smoothed force, in N. */
static inline pumping_real pumping_winch_force(const pumping_winch *winch)
{
    return PUMPING_MATH(exp)(winch->quick);
}

void pumping_winch_measure(pumping_winch *winch, const pumping_station *station, pumping_real force, bool is_measured);
void pumping_winch_drive(
    pumping_winch *winch, const pumping_station *station, const pumping_winch_wish *wish, pumping_real line_length);

#endif
