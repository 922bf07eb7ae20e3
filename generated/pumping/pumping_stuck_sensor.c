#include "pumping_stuck_sensor.h"

#include "pumping_model.h"

static void note_change(pumping_stuck_sensor *channel, pumping_real value)
{
    if (channel->hold[0] == 0) {
        channel->hold[0] = channel->hold[1] = (int)(PUMPING_FIRST_HOLD / PUMPING_SAMPLE_TIME + PUMPING_REAL(1.25));
    } else if (channel->verdict != PUMPING_STUCK) {
        const pumping_real change = value - channel->last, size = pumping_abs(change);
        channel->step = channel->step > 0 ? pumping_min(PUMPING_STEP_GROWTH * channel->step, size) : size;
        const pumping_real score =
            change * channel->last_change < 0 ? pumping_min(size / channel->step, PUMPING_NOISE_STEPS) : 0;
        channel->noise_score += PUMPING_NOISE_MEMORY * (score - channel->noise_score);
        channel->last_change = change;
        channel->hold[1] = channel->hold[0];
        channel->hold[0] = channel->run + 1;
    }
    channel->last = value;
    channel->predicted = 0;
    channel->run = 0;
    channel->verdict = PUMPING_LIVE;
}

bool pumping_stuck_sensor_is_overdue(const pumping_stuck_sensor *channel)
{
    return channel->run > PUMPING_BELIEVE_AFTER && channel->run > 2 * pumping_stuck_sensor_hold(channel);
}

bool pumping_stuck_sensor_take(pumping_stuck_sensor *channel, pumping_real value)
{
    if (channel->hold[0] == 0 || value != channel->last) {
        note_change(channel, value);
        return false;
    }
    channel->run += channel->run < PUMPING_LONGEST_COUNT;
    if (channel->noise_score > PUMPING_NOISY_ABOVE && channel->run > PUMPING_BELIEVE_AFTER &&
        channel->run > PUMPING_NOISY_REPEATS * pumping_stuck_sensor_hold(channel)) {
        channel->verdict = PUMPING_STUCK;
    }
    return true;
}

void pumping_stuck_sensor_judge(pumping_stuck_sensor *channel, const pumping_stuck_sensor_test *test)
{
    channel->predicted += test->predicted;
    const pumping_real missed = pumping_abs(channel->predicted);
    const bool is_overdue = pumping_stuck_sensor_is_overdue(channel);
    /* A fine sensor that changed with every sample does not come to rest at once. */
    const bool is_abrupt =
        is_overdue && pumping_stuck_sensor_hold(channel) == 1 && test->step < test->noise;
    const bool should_have_changed = channel->run >= PUMPING_SUSPECT_RUN &&
        channel->run >= pumping_stuck_sensor_hold(channel) &&
        missed > PUMPING_SUSPECT_NOISES * test->noise + test->step / 2;
    if (channel->verdict == PUMPING_LIVE && test->is_moving &&
        (should_have_changed || (is_abrupt && !test->may_be_constant))) {
        channel->verdict = PUMPING_SUSPECT;
    }
    if (channel->verdict == PUMPING_SUSPECT &&
        (is_abrupt || (is_overdue && missed > test->model_error + 2 * test->step))) {
        channel->verdict = PUMPING_STUCK;
    }
}
