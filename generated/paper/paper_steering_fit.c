#include "paper_steering_fit.h"

void paper_steering_fit_push(paper_steering_fit *fit, paper_real steering)
{
    paper_push_front(fit->steering, sizeof fit->steering / sizeof fit->steering[0], steering);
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

void paper_steering_fit_add(paper_steering_fit *fit, paper_real turn, paper_real pull)
{
    paper_real push = push_at(fit, 0);
    for (int lag = 0; lag < PAPER_FIT_LAGS; lag++) {
        const paper_real next = lag + 1 < PAPER_FIT_LAGS ? push_at(fit, lag + 1) : push;
        fit->turn_push[lag] += turn * push;
        fit->push_push[lag] += push * push;
        fit->push_change[lag] += push * (next - push);
        fit->change_change[lag] += (next - push) * (next - push);
        fit->pull_push[lag] += pull * push;
        push = next;
    }
    fit->turn_turn += turn * turn;
    fit->turn_pull += turn * pull;
    fit->pull_pull += pull * pull;
    fit->count++;
}

void paper_steering_fit_clear(paper_steering_fit *fit)
{
    for (int lag = 0; lag < PAPER_FIT_LAGS; lag++) {
        fit->turn_push[lag] = fit->push_push[lag] = fit->pull_push[lag] = 0;
        fit->push_change[lag] = fit->change_change[lag] = 0;
    }
    fit->turn_turn = fit->turn_pull = fit->pull_pull = 0;
    fit->count = 0;
}

/* Returns whether a fitted value is acceptable. One with equal bounds is reset to them. */
static bool keep_to_bounds(paper_real parameters[PAPER_PARAMETERS], int i)
{
    const paper_real lower = paper_parameter_lower[i], upper = paper_parameter_upper[i];
    if (lower == upper) {
        parameters[i] = parameters[i] < 0 ? -lower : lower;
    }
    return paper_abs(parameters[i]) >= lower && paper_abs(parameters[i]) <= upper;
}

/*
 * Replaces the gain, keeping its sign, and the delay. Also fits the sag, regularised by `ridge`.
 * Returns the relative error, which is 1 for an unusable fit.
 */
paper_real paper_steering_fit_solve(
    const paper_steering_fit *fit, paper_real ridge, paper_real parameters[PAPER_PARAMETERS], paper_real *sag)
{
    const paper_real old_gain = parameters[PAPER_GAIN];
    const paper_real least_change = PAPER_FIT_LEAST_FREQUENCY * PAPER_BLOCK_TIME;
    const paper_real per_pull = 1 / ((1 + ridge) * fit->pull_pull);
    paper_real most_explained = 0;
    bool is_excited = false;
    for (int lag = 0; lag + 1 < PAPER_FIT_LAGS; lag++) {
        /* The sums of turn (t), push (p) and change (c), less what the pull (z) explains. */
        const paper_real zt = fit->turn_pull, zp = fit->pull_push[lag];
        const paper_real zc = fit->pull_push[lag + 1] - zp;
        const paper_real pp = fit->push_push[lag] - zp * zp * per_pull;
        const paper_real pc = fit->push_change[lag] - zp * zc * per_pull;
        const paper_real cc = fit->change_change[lag] - zc * zc * per_pull;
        const paper_real tp = fit->turn_push[lag] - zt * zp * per_pull;
        const paper_real tc = fit->turn_push[lag + 1] - fit->turn_push[lag] - zt * zc * per_pull;
        const paper_real share = paper_clamp((pp * tc - pc * tp) / (cc * tp - pc * tc), 0, 1);
        const paper_real correlation = tp + share * tc;
        const paper_real gain = correlation / (pp + share * (2 * pc + share * cc));
        if (gain * old_gain > 0 && gain * correlation > most_explained) {
            most_explained = gain * correlation;
            parameters[PAPER_GAIN] = gain;
            parameters[PAPER_DELAY] = ((paper_real)lag + share) * PAPER_BLOCK_TIME;
            *sag = (zt - gain * (zp + share * zc)) * per_pull;
            is_excited = pp * cc - pc * pc > least_change * least_change * pp * pp;
        }
    }
    const bool within_bounds =
        keep_to_bounds(parameters, PAPER_GAIN) && keep_to_bounds(parameters, PAPER_DELAY);
    if (fit->count < PAPER_FIT_LEAST_SAMPLES || !is_excited || !within_bounds) {
        return 1;
    }
    most_explained += fit->turn_pull * fit->turn_pull * per_pull;
    return PAPER_MATH(sqrt)(paper_max(1 - most_explained / fit->turn_turn, 0));
}
