/*
 * Reel speed and depower. The reel speed goes toward a requested one, as fast as the force allows.
 * The depower does what the reel's speed or the line's end leave undone.
 */
#ifndef KG_WINCH_H
#define KG_WINCH_H

#include "kg_model.h"

/* ---- State ---- */

typedef struct {
    kg_real quick, slow; /* the force's logarithm, smoothed once and twice */
    kg_real reel_speed; /* m/s, as commanded; out is positive */
    kg_real depower; /* from 0 to 1, as commanded */
    bool has_force;
    bool is_measured; /* That force is the load cell's, and not the model's. */
} kg_winch;

/* ---- Calls ---- */

typedef struct {
    kg_real speed; /* m/s */
    kg_real least_force; /* N */
    bool sheds_force; /* Depower lowers the force to least_force. */
    kg_real effort; /* the share of its travel that the steering uses meanwhile */
    bool is_held; /* The drum comes to rest, and the depower alone limits the force. */
} kg_winch_wish;

/* The smoothed force, in N. */
static inline kg_real kg_winch_force(const kg_winch *winch)
{
    return KG_MATH(exp)(winch->quick);
}

void kg_winch_measure(kg_winch *winch, const kg_station *station, kg_real force, bool is_measured);
void kg_winch_drive(
    kg_winch *winch, const kg_station *station, const kg_winch_wish *wish, kg_real line_length);

#endif
