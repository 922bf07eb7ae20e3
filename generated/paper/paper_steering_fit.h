/*
 * Least squares for the gain and the delay in
 *     turn = K * push(t - delay) + sag * pull.
 * The turn is the change of heading over a few blocks, the push is the steering's integral
 * over as many, and the pull that of sin(heading). Gravity turns a kite downward by that
 * last term, a quarter period out of phase with the steering: left out, it would be taken
 * for delay.
 *
 * Between two whole-block delays the push is interpolated: push + share * change. That is linear in
 * K and K * share, so a few running sums for each delay are all that has to be kept.
 */
#ifndef PAPER_STEERING_FIT_H
#define PAPER_STEERING_FIT_H

#include "paper_model.h"

/* Its state stands in paper.h, so that the caller can own it. */

/* The last value drops out. A microcontroller's memmove would go byte by byte. */
static inline void paper_push_front(paper_real values[], size_t count, paper_real value)
{
    for (size_t i = 0; i < count; i++) {
        const paper_real older = values[i];
        values[i] = value;
        value = older;
    }
}

#define PAPER_BLOCK_TIME (PAPER_BLOCK_LENGTH * PAPER_SAMPLE_TIME) /* s */

void paper_steering_fit_push(paper_steering_fit *fit, paper_real steering);
void paper_steering_fit_add(paper_steering_fit *fit, paper_real turn, paper_real pull);
void paper_steering_fit_clear(paper_steering_fit *fit);
paper_real paper_steering_fit_solve(
    const paper_steering_fit *fit, paper_real ridge, paper_real parameters[PAPER_PARAMETERS], paper_real *sag);

#endif
