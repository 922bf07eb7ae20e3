/*
 * Identification in flight: averages the measurements in blocks, feeds the two fits, and every half
 * cycle decides how much of their results to take.
 *
 * The headings here come from the raw line angles, since the filter's are biased toward its model.
 */
#ifndef KG_IDENTIFIER_H
#define KG_IDENTIFIER_H

#include "kg_model_fit.h"
#include "kg_steering_fit.h"

/* ---- State ---- */

/* The mean over a block of samples. */
typedef struct {
    kg_real state[KG_STATES];
    kg_real line_length, steering;
#if KG_HAS_SIGNALS
    kg_real signal[KG_SIGNALS];
#endif
} kg_block;

typedef struct {
    kg_block sum, block[3]; /* newest first */
    int summed; /* samples in sum */
    bool spoiled; /* whether the open block holds a refused sample */
    int good_blocks, known_headings, steered_blocks; /* in a row, up to as many as matter */
    kg_real heading, turn[KG_FIT_TURN_BLOCKS]; /* rad from block to block, newest first */
    kg_real pull[KG_FIT_TURN_BLOCKS]; /* the integral of sin(heading) over each, in s */
    kg_real swing, lowest_swing, highest_swing; /* rad turned in this half cycle */
    int blocks; /* in this half cycle */
    int direction; /* in which the kite crosses the window: +1, -1, or 0 if not yet known */
    bool has_turned_back;
    kg_steering_fit steering_fit;
    kg_model_fit model_fit;
    kg_real speed_confidence, turn_confidence; /* the estimates' 1 / relative error^2 */
    bool fitting;
    kg_real result[KG_PARAMETERS], result_sag;
    kg_real sag; /* rad/s that gravity turns a level kite downward, as last reported */
    kg_status verdict;
} kg_identifier;

/* ---- Calls ---- */

kg_status kg_identify(kg_identifier *identifier, const kg_block *sample, bool is_good,
    int path_length, kg_parameters *estimates, kg_work *work);

#endif
