#include "kg_signals.h"

static kg_flags take_reading(kg_signals *signals, int i, kg_real value, bool is_given)
{
    kg_gate *gate = &signals->gate[i];
    const bool is_first = !gate->seen, wraps = kg_signal_wraps[i] != 0;
    const bool is_in_range = is_given && value >= kg_signal_lower[i] && value <= kg_signal_upper[i];
    const bool is_stuck = is_in_range && kg_stuck_sensor_is_stuck_at(&signals->stuck[i], value);
    /* While it goes unseen, it may move by one more jump in each second. */
    const kg_reading reading = {
        {value, 0}, is_in_range && !is_stuck, wraps, kg_signal_jump[i], kg_signal_jump[i], 0};
    const kg_flags status = kg_gate_status(kg_gate_pass(gate, &reading));
    if (is_first) {
        signals->reading[i] = kg_signal_nominal[i];
    }
    if (status == KG_OK) {
        signals->reading[i] = wraps ? kg_unwrap(value, signals->reading[i]) : value;
    }
    if (is_first) {
        signals->now[i] = signals->mean[i] = signals->reading[i];
    }
    return is_given ? status | (is_stuck ? KG_MEASUREMENT_FROZEN : KG_OK) : KG_OK;
}

kg_flags kg_signals_take(kg_signals *signals, const kg_input *input, kg_conditions *conditions)
{
    kg_real value[KG_READINGS];
    bool is_given[KG_READINGS];
    kg_flags status = KG_OK;
    kg_input_signals(input, value, is_given);
    for (int i = 0; i < KG_SIGNALS; i++) {
        status |= take_reading(signals, i, value[i], is_given[i]);
        const kg_real reading = signals->reading[i];
        signals->now[i] = reading + kg_signal_memory[i] * (signals->now[i] - reading);
        signals->mean[i] += KG_SAMPLE_TIME / KG_SIGNAL_MEAN_TIME * (reading - signals->mean[i]);
        conditions->signal[i] = signals->now[i];
    }
    return status;
}

void kg_signals_lasting(const kg_signals *signals, kg_conditions *conditions)
{
    for (int i = 0; i < KG_SIGNALS; i++) {
        conditions->signal[i] = signals->gate[i].seen ? signals->mean[i] : kg_signal_nominal[i];
    }
}

bool kg_signals_differ(const kg_conditions *planned, const kg_conditions *lasting)
{
    bool differ = false;
    for (int i = 0; i < KG_SIGNALS; i++) {
        differ = differ || kg_abs(lasting->signal[i] - planned->signal[i]) > kg_signal_change[i];
    }
    return differ;
}
