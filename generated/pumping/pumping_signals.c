#include "pumping_signals.h"

static pumping_flags take_reading(pumping_signals *signals, int i, pumping_real value, bool is_given)
{
    pumping_gate *gate = &signals->gate[i];
    const bool is_first = !gate->seen, wraps = pumping_signal_wraps[i] != 0;
    const bool is_in_range = is_given && value >= pumping_signal_lower[i] && value <= pumping_signal_upper[i];
    const bool is_stuck = is_in_range && pumping_stuck_sensor_is_stuck_at(&signals->stuck[i], value);
    /* While it goes unseen, it may move by one more jump in each second. */
    const pumping_reading reading = {
        {value, 0}, is_in_range && !is_stuck, wraps, pumping_signal_jump[i], pumping_signal_jump[i], 0};
    const pumping_flags status = pumping_gate_status(pumping_gate_pass(gate, &reading));
    if (is_first) {
        signals->reading[i] = pumping_signal_nominal[i];
    }
    if (status == PUMPING_OK) {
        signals->reading[i] = wraps ? pumping_unwrap(value, signals->reading[i]) : value;
    }
    if (is_first) {
        signals->now[i] = signals->mean[i] = signals->reading[i];
    }
    return is_given ? status | (is_stuck ? PUMPING_MEASUREMENT_FROZEN : PUMPING_OK) : PUMPING_OK;
}

pumping_flags pumping_signals_take(pumping_signals *signals, const pumping_input *input, pumping_conditions *conditions)
{
    pumping_real value[PUMPING_READINGS];
    bool is_given[PUMPING_READINGS];
    pumping_flags status = PUMPING_OK;
    pumping_input_signals(input, value, is_given);
    for (int i = 0; i < PUMPING_SIGNALS; i++) {
        status |= take_reading(signals, i, value[i], is_given[i]);
        const pumping_real reading = signals->reading[i];
        signals->now[i] = reading + pumping_signal_memory[i] * (signals->now[i] - reading);
        signals->mean[i] += PUMPING_SAMPLE_TIME / PUMPING_SIGNAL_MEAN_TIME * (reading - signals->mean[i]);
        conditions->signal[i] = signals->now[i];
    }
    return status;
}

void pumping_signals_lasting(const pumping_signals *signals, pumping_conditions *conditions)
{
    for (int i = 0; i < PUMPING_SIGNALS; i++) {
        conditions->signal[i] = signals->gate[i].seen ? signals->mean[i] : pumping_signal_nominal[i];
    }
}

bool pumping_signals_differ(const pumping_conditions *planned, const pumping_conditions *lasting)
{
    bool differ = false;
    for (int i = 0; i < PUMPING_SIGNALS; i++) {
        differ = differ || pumping_abs(lasting->signal[i] - planned->signal[i]) > pumping_signal_change[i];
    }
    return differ;
}
