#include "autopilot_stuck_sensor.h"

#include "autopilot_model.h"

static void note_change(autopilot_stuck_sensor *channel, autopilot_real value)
{
    if (channel->hold[0] == 0) {
        channel->hold[0] = channel->hold[1] = (int)(AUTOPILOT_FIRST_HOLD / AUTOPILOT_SAMPLE_TIME + AUTOPILOT_REAL(1.25));
    } else if (channel->verdict != AUTOPILOT_STUCK) {
        const autopilot_real change = value - channel->last, size = autopilot_abs(change);
        channel->step = channel->step > 0 ? autopilot_min(AUTOPILOT_STEP_GROWTH * channel->step, size) : size;
        const autopilot_real score =
            change * channel->last_change < 0 ? autopilot_min(size / channel->step, AUTOPILOT_NOISE_STEPS) : 0;
        channel->noise_score += AUTOPILOT_NOISE_MEMORY * (score - channel->noise_score);
        channel->last_change = change;
        channel->hold[1] = channel->hold[0];
        channel->hold[0] = channel->run + 1;
    }
    channel->last = value;
    channel->predicted = 0;
    channel->run = 0;
    channel->verdict = AUTOPILOT_LIVE;
}

bool autopilot_stuck_sensor_is_overdue(const autopilot_stuck_sensor *channel)
{
    return channel->run > AUTOPILOT_BELIEVE_AFTER && channel->run > 2 * autopilot_stuck_sensor_hold(channel);
}

bool autopilot_stuck_sensor_take(autopilot_stuck_sensor *channel, autopilot_real value)
{
    if (channel->hold[0] == 0 || value != channel->last) {
        note_change(channel, value);
        return false;
    }
    channel->run += channel->run < AUTOPILOT_LONGEST_COUNT;
    if (channel->noise_score > AUTOPILOT_NOISY_ABOVE && channel->run > AUTOPILOT_BELIEVE_AFTER &&
        channel->run > AUTOPILOT_NOISY_REPEATS * autopilot_stuck_sensor_hold(channel)) {
        channel->verdict = AUTOPILOT_STUCK;
    }
    return true;
}

void autopilot_stuck_sensor_judge(autopilot_stuck_sensor *channel, const autopilot_stuck_sensor_test *test)
{
    channel->predicted += test->predicted;
    const autopilot_real missed = autopilot_abs(channel->predicted);
    const bool is_overdue = autopilot_stuck_sensor_is_overdue(channel);
    /* A fine sensor that changed with every sample does not come to rest at once. */
    const bool is_abrupt =
        is_overdue && autopilot_stuck_sensor_hold(channel) == 1 && test->step < test->noise;
    const bool should_have_changed = channel->run >= AUTOPILOT_SUSPECT_RUN &&
        channel->run >= autopilot_stuck_sensor_hold(channel) &&
        missed > AUTOPILOT_SUSPECT_NOISES * test->noise + test->step / 2;
    if (channel->verdict == AUTOPILOT_LIVE && test->is_moving &&
        (should_have_changed || (is_abrupt && !test->may_be_constant))) {
        channel->verdict = AUTOPILOT_SUSPECT;
    }
    if (channel->verdict == AUTOPILOT_SUSPECT &&
        (is_abrupt || (is_overdue && missed > test->model_error + 2 * test->step))) {
        channel->verdict = AUTOPILOT_STUCK;
    }
}
