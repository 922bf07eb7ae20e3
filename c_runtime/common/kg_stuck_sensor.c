#include "kg_stuck_sensor.h"

#include "kg_model.h"

static void note_change(kg_stuck_sensor *channel, kg_real value)
{
    if (channel->hold[0] == 0) {
        channel->hold[0] = channel->hold[1] = (int)(KG_FIRST_HOLD / KG_SAMPLE_TIME + KG_REAL(1.25));
    } else if (channel->verdict != KG_STUCK) {
        const kg_real change = value - channel->last, size = kg_abs(change);
        channel->step = channel->step > 0 ? kg_min(KG_STEP_GROWTH * channel->step, size) : size;
        const kg_real score =
            change * channel->last_change < 0 ? kg_min(size / channel->step, KG_NOISE_STEPS) : 0;
        channel->noise_score += KG_NOISE_MEMORY * (score - channel->noise_score);
        channel->last_change = change;
        channel->hold[1] = channel->hold[0];
        channel->hold[0] = channel->run + 1;
    }
    channel->last = value;
    channel->predicted = 0;
    channel->run = 0;
    channel->verdict = KG_LIVE;
}

bool kg_stuck_sensor_is_overdue(const kg_stuck_sensor *channel)
{
    return channel->run > KG_BELIEVE_AFTER && channel->run > 2 * kg_stuck_sensor_hold(channel);
}

bool kg_stuck_sensor_take(kg_stuck_sensor *channel, kg_real value)
{
    if (channel->hold[0] == 0 || value != channel->last) {
        note_change(channel, value);
        return false;
    }
    channel->run += channel->run < KG_LONGEST_COUNT;
    if (channel->noise_score > KG_NOISY_ABOVE && channel->run > KG_BELIEVE_AFTER &&
        channel->run > KG_NOISY_REPEATS * kg_stuck_sensor_hold(channel)) {
        channel->verdict = KG_STUCK;
    }
    return true;
}

void kg_stuck_sensor_judge(kg_stuck_sensor *channel, const kg_stuck_sensor_test *test)
{
    channel->predicted += test->predicted;
    const kg_real missed = kg_abs(channel->predicted);
    const bool is_overdue = kg_stuck_sensor_is_overdue(channel);
    /* A fine sensor that changed with every sample does not come to rest at once. */
    const bool is_abrupt =
        is_overdue && kg_stuck_sensor_hold(channel) == 1 && test->step < test->noise;
    const bool should_have_changed = channel->run >= KG_SUSPECT_RUN &&
        channel->run >= kg_stuck_sensor_hold(channel) &&
        missed > KG_SUSPECT_NOISES * test->noise + test->step / 2;
    if (channel->verdict == KG_LIVE && test->is_moving &&
        (should_have_changed || (is_abrupt && !test->may_be_constant))) {
        channel->verdict = KG_SUSPECT;
    }
    if (channel->verdict == KG_SUSPECT &&
        (is_abrupt || (is_overdue && missed > test->model_error + 2 * test->step))) {
        channel->verdict = KG_STUCK;
    }
}
