#include "kg_steering_fit.h"

void kg_steering_fit_push(kg_steering_fit *fit, kg_real steering)
{
    kg_push_front(fit->steering, sizeof fit->steering / sizeof fit->steering[0], steering);
}

/* The newest heading belongs to the block before the newest. */
static kg_real push_at(const kg_steering_fit *fit, int lag)
{
    const kg_real *steering = &fit->steering[lag + 1];
    kg_real sum = (steering[0] + steering[KG_FIT_TURN_BLOCKS]) / 2;
    for (int i = 1; i < KG_FIT_TURN_BLOCKS; i++) {
        sum += steering[i];
    }
    return KG_BLOCK_TIME * sum;
}

void kg_steering_fit_add(kg_steering_fit *fit, kg_real turn, kg_real pull)
{
    kg_real push = push_at(fit, 0);
    for (int lag = 0; lag < KG_FIT_LAGS; lag++) {
        const kg_real next = lag + 1 < KG_FIT_LAGS ? push_at(fit, lag + 1) : push;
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

void kg_steering_fit_clear(kg_steering_fit *fit)
{
    for (int lag = 0; lag < KG_FIT_LAGS; lag++) {
        fit->turn_push[lag] = fit->push_push[lag] = fit->pull_push[lag] = 0;
        fit->push_change[lag] = fit->change_change[lag] = 0;
    }
    fit->turn_turn = fit->turn_pull = fit->pull_pull = 0;
    fit->count = 0;
}

/* Returns whether a fitted value is acceptable. One with equal bounds is reset to them. */
static bool keep_to_bounds(kg_real parameters[KG_PARAMETERS], int i)
{
    const kg_real lower = kg_parameter_lower[i], upper = kg_parameter_upper[i];
    if (lower == upper) {
        parameters[i] = parameters[i] < 0 ? -lower : lower;
    }
    return kg_abs(parameters[i]) >= lower && kg_abs(parameters[i]) <= upper;
}

/*
 * Replaces the gain, keeping its sign, and the delay. Also fits the sag, regularised by `ridge`.
 * Returns the relative error, which is 1 for an unusable fit.
 */
kg_real kg_steering_fit_solve(
    const kg_steering_fit *fit, kg_real ridge, kg_real parameters[KG_PARAMETERS], kg_real *sag)
{
    const kg_real old_gain = parameters[KG_GAIN];
    const kg_real least_change = KG_FIT_LEAST_FREQUENCY * KG_BLOCK_TIME;
    const kg_real per_pull = 1 / ((1 + ridge) * fit->pull_pull);
    kg_real most_explained = 0;
    bool is_excited = false;
    for (int lag = 0; lag + 1 < KG_FIT_LAGS; lag++) {
        /* The sums of turn (t), push (p) and change (c), less what the pull (z) explains. */
        const kg_real zt = fit->turn_pull, zp = fit->pull_push[lag];
        const kg_real zc = fit->pull_push[lag + 1] - zp;
        const kg_real pp = fit->push_push[lag] - zp * zp * per_pull;
        const kg_real pc = fit->push_change[lag] - zp * zc * per_pull;
        const kg_real cc = fit->change_change[lag] - zc * zc * per_pull;
        const kg_real tp = fit->turn_push[lag] - zt * zp * per_pull;
        const kg_real tc = fit->turn_push[lag + 1] - fit->turn_push[lag] - zt * zc * per_pull;
        const kg_real share = kg_clamp((pp * tc - pc * tp) / (cc * tp - pc * tc), 0, 1);
        const kg_real correlation = tp + share * tc;
        const kg_real gain = correlation / (pp + share * (2 * pc + share * cc));
        if (gain * old_gain > 0 && gain * correlation > most_explained) {
            most_explained = gain * correlation;
            parameters[KG_GAIN] = gain;
            parameters[KG_DELAY] = ((kg_real)lag + share) * KG_BLOCK_TIME;
            *sag = (zt - gain * (zp + share * zc)) * per_pull;
            is_excited = pp * cc - pc * pc > least_change * least_change * pp * pp;
        }
    }
    const bool within_bounds =
        keep_to_bounds(parameters, KG_GAIN) && keep_to_bounds(parameters, KG_DELAY);
    if (fit->count < KG_FIT_LEAST_SAMPLES || !is_excited || !within_bounds) {
        return 1;
    }
    most_explained += fit->turn_pull * fit->turn_pull * per_pull;
    return KG_MATH(sqrt)(kg_max(1 - most_explained / fit->turn_turn, 0));
}
