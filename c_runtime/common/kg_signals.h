/* The spec's own measured inputs: screened, held while they are left out, and smoothed. */
#ifndef KG_SIGNALS_H
#define KG_SIGNALS_H

#include "kg_gate.h"
#include "kg_model.h"

/* ---- State ---- */

/* All zeros stand for the nominal values. */
typedef struct {
    kg_gate gate[KG_SIGNALS];
    kg_real reading[KG_SIGNALS]; /* the last that was believed, counted on through whole turns */
    kg_real now[KG_SIGNALS]; /* that, smoothed as the spec says */
    kg_real mean[KG_SIGNALS]; /* and over some seconds */
} kg_signals;

/* ---- Calls ---- */

/* Takes one sample, and puts the signals into the conditions. */
kg_status kg_signals_take(kg_signals *signals, const kg_input *input, kg_conditions *conditions);

/* Puts their means there instead. A path has to last for a whole figure, so it is made for those.
 */
void kg_signals_lasting(const kg_signals *signals, kg_conditions *conditions);

/* Whether a path that was made for the one no longer serves in the other. */
bool kg_signals_differ(const kg_conditions *planned, const kg_conditions *lasting);

#endif
