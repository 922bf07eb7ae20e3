/* The spec's own measured inputs: screened, held while they are left out, and smoothed. */
#ifndef PUMPING_SIGNALS_H
#define PUMPING_SIGNALS_H

#include "pumping_gate.h"
#include "pumping_model.h"
#include "pumping_stuck_sensor.h"

/* Its state stands in pumping.h, so that the caller can own it. */

/* Takes one sample, and puts the signals into the conditions. */
pumping_flags pumping_signals_take(pumping_signals *signals, const pumping_input *input, pumping_conditions *conditions);

/* Puts the signals' means into the conditions. A path has to serve for a whole figure. */
void pumping_signals_lasting(const pumping_signals *signals, pumping_conditions *conditions);

/* Whether the signals have moved so far from the planned ones that a new path is needed. */
bool pumping_signals_differ(const pumping_conditions *planned, const pumping_conditions *lasting);

#endif
