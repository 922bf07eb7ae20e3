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
#ifndef KG_STEERING_FIT_H
#define KG_STEERING_FIT_H

#include "kg_model.h"

/* ---- State ---- */

/* Sums for regressing the turn on the steering, at every whole-block delay. */
typedef struct {
    kg_real steering[KG_FIT_LAGS + KG_FIT_TURN_BLOCKS + 1]; /* block means, newest first */
    kg_real turn_turn, turn_pull, pull_pull;
    kg_real turn_push[KG_FIT_LAGS], push_push[KG_FIT_LAGS], push_change[KG_FIT_LAGS];
    kg_real change_change[KG_FIT_LAGS], pull_push[KG_FIT_LAGS];
    int count;
} kg_steering_fit;

/* ---- Calls ---- */

/* The last value drops out. A microcontroller's memmove would go byte by byte. */
static inline void kg_push_front(kg_real values[], size_t count, kg_real value)
{
    for (size_t i = 0; i < count; i++) {
        const kg_real older = values[i];
        values[i] = value;
        value = older;
    }
}

#define KG_BLOCK_TIME (KG_BLOCK_LENGTH * KG_SAMPLE_TIME) /* s */

void kg_steering_fit_push(kg_steering_fit *fit, kg_real steering);
void kg_steering_fit_add(kg_steering_fit *fit, kg_real turn, kg_real pull);
void kg_steering_fit_clear(kg_steering_fit *fit);
kg_real kg_steering_fit_solve(
    const kg_steering_fit *fit, kg_real ridge, kg_real parameters[KG_PARAMETERS], kg_real *sag);

#endif
