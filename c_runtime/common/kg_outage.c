#include "kg_outage.h"

#include "kg_shared.h"

KG_RARE kg_outage kg_outage_of(kg_real elapsed)
{
    if (elapsed > KG_LONGEST_OUTAGE) {
        return (kg_outage){0, true};
    }
    /* The next step moves on by one sample itself. */
    return (kg_outage){kg_samples(kg_max(elapsed - KG_SAMPLE_TIME, 0)), false};
}

KG_RARE kg_real kg_between_knots(const kg_real knots[], int place, int stride)
{
    const kg_real *before = &knots[place / stride];
    const int past = place % stride;
    return past == 0 ? *before : *before + (kg_real)past / (kg_real)stride * (before[1] - *before);
}

void kg_outage_summarise(const kg_real *covariance, const kg_monitor *monitor,
    const kg_mailbox *mailbox, kg_summary *summary)
{
    for (int i = 0; i < KG_FILTER_SIZE; i++) {
        summary->variance[i] = covariance[i * (KG_FILTER_SIZE + 1)];
    }
    summary->alarms[0] = (uint32_t)monitor->alarms;
    summary->alarms[1] = (uint32_t)((uint64_t)monitor->alarms >> 32);
    summary->has_post = kg_shared_load(&mailbox->is_full) != 0;
    memset(summary->posted, 0, sizeof summary->posted);
    for (int i = 0; summary->has_post && i < KG_PARAMETERS; i++) {
        /* One that is to stay as it is was posted as a NaN, which no saved state holds. */
        const kg_real value = mailbox->value[i];
        summary->posted[i] = kg_abs(value) < KG_UNBOUNDED ? value : KG_UNBOUNDED;
    }
}

KG_RARE void kg_outage_resume_filter(const kg_summary *summary, kg_outage outage,
    kg_real covariance[KG_FILTER_SIZE][KG_FILTER_SIZE], kg_expectation *expected)
{
    for (int i = 0; i < KG_FILTER_SIZE; i++) {
        const bool is_forgotten = outage.is_long && i <= KG_FILTER_DRIFT;
        for (int j = 0; j < KG_FILTER_SIZE; j++) {
            covariance[i][j] = i == j && !is_forgotten ? summary->variance[i] : 0;
        }
    }
    if (covariance[0][0] == 0) { /* There is no heading. */
        memset(expected, 0, sizeof *expected);
        return;
    }
    const int moved[3] = {KG_FILTER_THETA, KG_FILTER_PHI, KG_FILTER_HEADING};
    const kg_real aside[3] = {KG_OUTAGE_ANGLE, KG_OUTAGE_ANGLE, KG_OUTAGE_TURN};
    const kg_real samples = KG_USUAL_OUTAGE / KG_SAMPLE_TIME;
    for (int i = 0; i < 3; i++) {
        covariance[moved[i]][moved[i]] += kg_square(aside[i]);
        for (int j = 0; j < 3; j++) {
            covariance[moved[i]][moved[j]] +=
                kg_square(samples) * (expected->change[i] * expected->change[j]);
        }
    }
}

KG_RARE void kg_outage_resume_gate(kg_gate *gate, kg_outage outage)
{
    const int gap = (int)(KG_LONGEST_GAP / KG_SAMPLE_TIME) + 1;
    memcpy(gate->last, gate->accepted, sizeof gate->last);
    gate->age += outage.samples > gap ? outage.samples : gap;
    gate->seen = gate->seen && !outage.is_long;
}

KG_RARE void kg_outage_resume_watch(const kg_summary *summary, kg_outage outage, kg_screen *screen,
    kg_monitor *monitor, kg_mailbox *mailbox)
{
    kg_outage_resume_gate(&screen->angles, outage);
    kg_outage_resume_gate(&screen->line_length, outage);
    monitor->alarms = (kg_flags)(summary->alarms[0] | (uint64_t)summary->alarms[1] << 32);
    for (int i = 0; i < KG_PARAMETERS; i++) {
        mailbox->value[i] = summary->posted[i] < KG_UNBOUNDED ? summary->posted[i] : (kg_real)NAN;
    }
    kg_shared_store(&mailbox->is_full, summary->has_post);
}

#if KG_HAS_SIGNALS
KG_RARE void kg_outage_resume_signals(
    kg_signals *signals, kg_outage outage, kg_conditions *conditions)
{
    for (int i = 0; i < KG_SIGNALS; i++) {
        conditions->signal[i] = signals->gate[i].seen ? signals->now[i] : kg_signal_nominal[i];
        /* A signal holds its value until another is read, so it is not forgotten. */
        kg_outage_resume_gate(&signals->gate[i], (kg_outage){outage.samples, false});
    }
}
#endif
