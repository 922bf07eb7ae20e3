/* The spec's own measured inputs: screened, held while they are left out, and smoothed. */
#ifndef KG_SIGNALS_H
#define KG_SIGNALS_H

#include "kg_gate.h"
#include "kg_model.h"
#include "kg_stuck_sensor.h"

/* ---- State ---- */

/* All zeros stand for the nominal values. */
typedef struct {
    kg_gate gate[KG_SIGNALS];
    kg_stuck_sensor stuck[KG_SIGNALS];
    kg_real reading[KG_SIGNALS]; /* the last that was accepted; a direction is unwrapped */
    kg_real now[KG_SIGNALS]; /* the reading, smoothed as the spec says */
    kg_real mean[KG_SIGNALS]; /* the reading's mean over some seconds */
} kg_signals;

/* ---- Calls ---- */

/* Takes one sample, and puts the signals into the conditions. */
kg_flags kg_signals_take(kg_signals *signals, const kg_input *input, kg_conditions *conditions);

/* Puts the signals' means into the conditions. A path has to serve for a whole figure. */
void kg_signals_lasting(const kg_signals *signals, kg_conditions *conditions);

/* Whether the signals have moved so far from the planned ones that a new path is needed. */
bool kg_signals_differ(const kg_conditions *planned, const kg_conditions *lasting);

#endif
