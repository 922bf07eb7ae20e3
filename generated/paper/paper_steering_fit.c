/*
 * Least squares for the gain and the delay in turn = K * push(t - delay), where the turn is
 * the change of heading over a few blocks, and the push is the steering's integral over as
 * many.
 *
 * Between two whole-block delays the push is interpolated: push + share * change. That is
 * linear in K and K * share, so a few running sums for each delay are all that has to be
 * kept.
 */
#include "paper_internal.h"

void paper_steering_fit_push(paper_steering_fit *fit, paper_real steering)
{
    memmove(
        fit->steering + 1, fit->steering, sizeof fit->steering - sizeof fit->steering[0]);
    fit->steering[0] = steering;
}

/* The newest heading belongs to the block before the newest. */
static paper_real push_at(const paper_steering_fit *fit, int lag)
{
    const paper_real *steering = &fit->steering[lag + 1];
    paper_real sum = (steering[0] + steering[PAPER_FIT_TURN_BLOCKS]) / 2;
    for (int i = 1; i < PAPER_FIT_TURN_BLOCKS; i++) {
        sum += steering[i];
    }
    return PAPER_BLOCK_TIME * sum;
}

void paper_steering_fit_add(paper_steering_fit *fit, paper_real turn)
{
    paper_real push = push_at(fit, 0);
    for (int lag = 0; lag < PAPER_FIT_LAGS; lag++) {
        const paper_real next = lag + 1 < PAPER_FIT_LAGS ? push_at(fit, lag + 1) : push;
        fit->turn_push[lag] += turn * push;
        fit->push_push[lag] += push * push;
        fit->push_change[lag] += push * (next - push);
        fit->change_change[lag] += (next - push) * (next - push);
        push = next;
    }
    fit->turn_turn += turn * turn;
    fit->count++;
}

void paper_steering_fit_clear(paper_steering_fit *fit)
{
    for (int lag = 0; lag < PAPER_FIT_LAGS; lag++) {
        fit->turn_push[lag] = fit->push_push[lag] = 0;
        fit->push_change[lag] = fit->change_change[lag] = 0;
    }
    fit->turn_turn = 0;
    fit->count = 0;
}

/* Replaces the gain, keeping its sign, and the delay. Returns the relative error: 1 if of
 * no use. */
paper_real paper_steering_fit_solve(const paper_steering_fit *fit, paper_real parameters[PAPER_PARAMETERS])
{
    const paper_real old_gain = parameters[PAPER_GAIN];
    const paper_real least_change = PAPER_FIT_LEAST_FREQUENCY * PAPER_BLOCK_TIME;
    paper_real most_explained = 0;
    bool is_excited = false;
    for (int lag = 0; lag + 1 < PAPER_FIT_LAGS; lag++) {
        const paper_real pp = fit->push_push[lag], pc = fit->push_change[lag];
        const paper_real cc = fit->change_change[lag];
        const paper_real tp = fit->turn_push[lag], tc = fit->turn_push[lag + 1] - tp;
        const paper_real share = paper_clamp((pp * tc - pc * tp) / (cc * tp - pc * tc), 0, 1);
        const paper_real correlation = tp + share * tc;
        const paper_real gain = correlation / (pp + share * (2 * pc + share * cc));
        if (gain * old_gain > 0 && gain * correlation > most_explained) {
            most_explained = gain * correlation;
            parameters[PAPER_GAIN] = gain;
            parameters[PAPER_DELAY] = ((paper_real)lag + share) * PAPER_BLOCK_TIME;
            is_excited = pp * cc - pc * pc > least_change * least_change * pp * pp;
        }
    }
    const paper_real gain = paper_abs(parameters[PAPER_GAIN]), delay = parameters[PAPER_DELAY];
    const bool within_bounds = gain >= paper_parameter_lower[PAPER_GAIN] &&
        gain <= paper_parameter_upper[PAPER_GAIN] && delay >= paper_parameter_lower[PAPER_DELAY] &&
        delay <= paper_parameter_upper[PAPER_DELAY];
    if (fit->count < PAPER_FIT_LEAST_SAMPLES || !is_excited || !within_bounds) {
        return 1;
    }
    return PAPER_MATH(sqrt)(paper_max(1 - most_explained / fit->turn_turn, 0));
}
