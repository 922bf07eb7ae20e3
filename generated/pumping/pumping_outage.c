#include "pumping_outage.h"

#include "pumping_shared.h"

PUMPING_RARE pumping_outage pumping_outage_of(pumping_real elapsed)
{
    if (elapsed > PUMPING_LONGEST_OUTAGE) {
        return (pumping_outage){0, true};
    }
    /* The next step moves on by one sample itself. */
    return (pumping_outage){pumping_samples(pumping_max(elapsed - PUMPING_SAMPLE_TIME, 0)), false};
}

PUMPING_RARE pumping_real pumping_between_knots(const pumping_real knots[], int place, int stride)
{
    const pumping_real *before = &knots[place / stride];
    const int past = place % stride;
    return past == 0 ? *before : *before + (pumping_real)past / (pumping_real)stride * (before[1] - *before);
}

void pumping_outage_summarise(const pumping_real *covariance, const pumping_monitor *monitor,
    const pumping_mailbox *mailbox, pumping_summary *summary)
{
    for (int i = 0; i < PUMPING_FILTER_SIZE; i++) {
        summary->variance[i] = covariance[i * (PUMPING_FILTER_SIZE + 1)];
    }
    summary->alarms[0] = (uint32_t)monitor->alarms;
    summary->alarms[1] = (uint32_t)((uint64_t)monitor->alarms >> 32);
    summary->has_post = pumping_shared_load(&mailbox->is_full) != 0;
    memset(summary->posted, 0, sizeof summary->posted);
    for (int i = 0; summary->has_post && i < PUMPING_PARAMETERS; i++) {
        /* One that is to stay as it is was posted as a NaN, which no saved state holds. */
        const pumping_real value = mailbox->value[i];
        summary->posted[i] = pumping_abs(value) < PUMPING_UNBOUNDED ? value : PUMPING_UNBOUNDED;
    }
}

PUMPING_RARE void pumping_outage_resume_filter(const pumping_summary *summary, pumping_outage outage,
    pumping_real covariance[PUMPING_FILTER_SIZE][PUMPING_FILTER_SIZE], pumping_expectation *expected)
{
    for (int i = 0; i < PUMPING_FILTER_SIZE; i++) {
        const bool is_forgotten = outage.is_long && i <= PUMPING_FILTER_DRIFT;
        for (int j = 0; j < PUMPING_FILTER_SIZE; j++) {
            covariance[i][j] = i == j && !is_forgotten ? summary->variance[i] : 0;
        }
    }
    if (covariance[0][0] == 0) { /* There is no heading. */
        memset(expected, 0, sizeof *expected);
        return;
    }
    const int moved[3] = {PUMPING_FILTER_THETA, PUMPING_FILTER_PHI, PUMPING_FILTER_HEADING};
    const pumping_real aside[3] = {PUMPING_OUTAGE_ANGLE, PUMPING_OUTAGE_ANGLE, PUMPING_OUTAGE_TURN};
    const pumping_real samples = PUMPING_USUAL_OUTAGE / PUMPING_SAMPLE_TIME;
    for (int i = 0; i < 3; i++) {
        covariance[moved[i]][moved[i]] += pumping_square(aside[i]);
        for (int j = 0; j < 3; j++) {
            covariance[moved[i]][moved[j]] +=
                pumping_square(samples) * (expected->change[i] * expected->change[j]);
        }
    }
}

PUMPING_RARE void pumping_outage_resume_gate(pumping_gate *gate, pumping_outage outage)
{
    const int gap = (int)(PUMPING_LONGEST_GAP / PUMPING_SAMPLE_TIME) + 1;
    memcpy(gate->last, gate->accepted, sizeof gate->last);
    gate->age += outage.samples > gap ? outage.samples : gap;
    gate->seen = gate->seen && !outage.is_long;
}

PUMPING_RARE void pumping_outage_resume_watch(const pumping_summary *summary, pumping_outage outage, pumping_screen *screen,
    pumping_monitor *monitor, pumping_mailbox *mailbox)
{
    pumping_outage_resume_gate(&screen->angles, outage);
    pumping_outage_resume_gate(&screen->line_length, outage);
    monitor->alarms = (pumping_flags)(summary->alarms[0] | (uint64_t)summary->alarms[1] << 32);
    for (int i = 0; i < PUMPING_PARAMETERS; i++) {
        mailbox->value[i] = summary->posted[i] < PUMPING_UNBOUNDED ? summary->posted[i] : (pumping_real)NAN;
    }
    pumping_shared_store(&mailbox->is_full, summary->has_post);
}

PUMPING_RARE void pumping_outage_resume_signals(
    pumping_signals *signals, pumping_outage outage, pumping_conditions *conditions)
{
    for (int i = 0; i < PUMPING_SIGNALS; i++) {
        conditions->signal[i] = signals->gate[i].seen ? signals->now[i] : pumping_signal_nominal[i];
        /* A signal holds its value until another is read, so it is not forgotten. */
        pumping_outage_resume_gate(&signals->gate[i], (pumping_outage){outage.samples, false});
    }
}
