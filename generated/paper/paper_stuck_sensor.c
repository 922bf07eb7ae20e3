#include "paper_stuck_sensor.h"

#include "paper_model.h"

static void note_change(paper_stuck_sensor *channel, paper_real value)
{
    if (channel->hold[0] == 0) {
        channel->hold[0] = channel->hold[1] = (int)(PAPER_FIRST_HOLD / PAPER_SAMPLE_TIME + PAPER_REAL(1.25));
    } else if (channel->verdict != PAPER_STUCK) {
        const paper_real change = value - channel->last, size = paper_abs(change);
        channel->step = channel->step > 0 ? paper_min(PAPER_STEP_GROWTH * channel->step, size) : size;
        const paper_real score =
            change * channel->last_change < 0 ? paper_min(size / channel->step, PAPER_NOISE_STEPS) : 0;
        channel->noise_score += PAPER_NOISE_MEMORY * (score - channel->noise_score);
        channel->last_change = change;
        channel->hold[1] = channel->hold[0];
        channel->hold[0] = channel->run + 1;
    }
    channel->last = value;
    channel->predicted = 0;
    channel->run = 0;
    channel->verdict = PAPER_LIVE;
}

bool paper_stuck_sensor_is_overdue(const paper_stuck_sensor *channel)
{
    return channel->run > PAPER_BELIEVE_AFTER && channel->run > 2 * paper_stuck_sensor_hold(channel);
}

bool paper_stuck_sensor_take(paper_stuck_sensor *channel, paper_real value)
{
    if (channel->hold[0] == 0 || value != channel->last) {
        note_change(channel, value);
        return false;
    }
    channel->run += channel->run < PAPER_LONGEST_COUNT;
    if (channel->noise_score > PAPER_NOISY_ABOVE && channel->run > PAPER_BELIEVE_AFTER &&
        channel->run > PAPER_NOISY_REPEATS * paper_stuck_sensor_hold(channel)) {
        channel->verdict = PAPER_STUCK;
    }
    return true;
}

void paper_stuck_sensor_judge(paper_stuck_sensor *channel, const paper_stuck_sensor_test *test)
{
    channel->predicted += test->predicted;
    const paper_real missed = paper_abs(channel->predicted);
    const bool is_overdue = paper_stuck_sensor_is_overdue(channel);
    /* A fine sensor that changed with every sample does not come to rest at once. */
    const bool is_abrupt =
        is_overdue && paper_stuck_sensor_hold(channel) == 1 && test->step < test->noise;
    const bool should_have_changed = channel->run >= PAPER_SUSPECT_RUN &&
        channel->run >= paper_stuck_sensor_hold(channel) &&
        missed > PAPER_SUSPECT_NOISES * test->noise + test->step / 2;
    if (channel->verdict == PAPER_LIVE && test->is_moving &&
        (should_have_changed || (is_abrupt && !test->may_be_constant))) {
        channel->verdict = PAPER_SUSPECT;
    }
    if (channel->verdict == PAPER_SUSPECT &&
        (is_abrupt || (is_overdue && missed > test->model_error + 2 * test->step))) {
        channel->verdict = PAPER_STUCK;
    }
}
