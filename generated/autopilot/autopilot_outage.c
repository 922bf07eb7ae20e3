#include "autopilot_outage.h"

#include "autopilot_shared.h"

AUTOPILOT_RARE autopilot_outage autopilot_outage_of(autopilot_real elapsed)
{
    if (elapsed > AUTOPILOT_LONGEST_OUTAGE) {
        return (autopilot_outage){0, true};
    }
    /* The next step moves on by one sample itself. */
    return (autopilot_outage){autopilot_samples(autopilot_max(elapsed - AUTOPILOT_SAMPLE_TIME, 0)), false};
}

AUTOPILOT_RARE autopilot_real autopilot_between_knots(const autopilot_real knots[], int place, int stride)
{
    const autopilot_real *before = &knots[place / stride];
    const int past = place % stride;
    return past == 0 ? *before : *before + (autopilot_real)past / (autopilot_real)stride * (before[1] - *before);
}

void autopilot_outage_summarise(const autopilot_real *covariance, const autopilot_monitor *monitor,
    const autopilot_mailbox *mailbox, autopilot_summary *summary)
{
    for (int i = 0; i < AUTOPILOT_FILTER_SIZE; i++) {
        summary->variance[i] = covariance[i * (AUTOPILOT_FILTER_SIZE + 1)];
    }
    summary->alarms[0] = (uint32_t)monitor->alarms;
    summary->alarms[1] = (uint32_t)((uint64_t)monitor->alarms >> 32);
    summary->has_post = autopilot_shared_load(&mailbox->is_full) != 0;
    memset(summary->posted, 0, sizeof summary->posted);
    for (int i = 0; summary->has_post && i < AUTOPILOT_PARAMETERS; i++) {
        /* One that is to stay as it is was posted as a NaN, which no saved state holds. */
        const autopilot_real value = mailbox->value[i];
        summary->posted[i] = autopilot_abs(value) < AUTOPILOT_UNBOUNDED ? value : AUTOPILOT_UNBOUNDED;
    }
}

AUTOPILOT_RARE void autopilot_outage_resume_filter(const autopilot_summary *summary, autopilot_outage outage,
    autopilot_real covariance[AUTOPILOT_FILTER_SIZE][AUTOPILOT_FILTER_SIZE], autopilot_expectation *expected)
{
    for (int i = 0; i < AUTOPILOT_FILTER_SIZE; i++) {
        const bool is_forgotten = outage.is_long && i <= AUTOPILOT_FILTER_DRIFT;
        for (int j = 0; j < AUTOPILOT_FILTER_SIZE; j++) {
            covariance[i][j] = i == j && !is_forgotten ? summary->variance[i] : 0;
        }
    }
    if (covariance[0][0] == 0) { /* There is no heading. */
        memset(expected, 0, sizeof *expected);
        return;
    }
    const int moved[3] = {AUTOPILOT_FILTER_THETA, AUTOPILOT_FILTER_PHI, AUTOPILOT_FILTER_HEADING};
    const autopilot_real aside[3] = {AUTOPILOT_OUTAGE_ANGLE, AUTOPILOT_OUTAGE_ANGLE, AUTOPILOT_OUTAGE_TURN};
    const autopilot_real samples = AUTOPILOT_USUAL_OUTAGE / AUTOPILOT_SAMPLE_TIME;
    for (int i = 0; i < 3; i++) {
        covariance[moved[i]][moved[i]] += autopilot_square(aside[i]);
        for (int j = 0; j < 3; j++) {
            covariance[moved[i]][moved[j]] +=
                autopilot_square(samples) * (expected->change[i] * expected->change[j]);
        }
    }
}

AUTOPILOT_RARE void autopilot_outage_resume_gate(autopilot_gate *gate, autopilot_outage outage)
{
    const int gap = (int)(AUTOPILOT_LONGEST_GAP / AUTOPILOT_SAMPLE_TIME) + 1;
    memcpy(gate->last, gate->accepted, sizeof gate->last);
    gate->age += outage.samples > gap ? outage.samples : gap;
    gate->seen = gate->seen && !outage.is_long;
}

AUTOPILOT_RARE void autopilot_outage_resume_watch(const autopilot_summary *summary, autopilot_outage outage, autopilot_screen *screen,
    autopilot_monitor *monitor, autopilot_mailbox *mailbox)
{
    autopilot_outage_resume_gate(&screen->angles, outage);
    autopilot_outage_resume_gate(&screen->line_length, outage);
    monitor->alarms = (autopilot_flags)(summary->alarms[0] | (uint64_t)summary->alarms[1] << 32);
    for (int i = 0; i < AUTOPILOT_PARAMETERS; i++) {
        mailbox->value[i] = summary->posted[i] < AUTOPILOT_UNBOUNDED ? summary->posted[i] : (autopilot_real)NAN;
    }
    autopilot_shared_store(&mailbox->is_full, summary->has_post);
}

