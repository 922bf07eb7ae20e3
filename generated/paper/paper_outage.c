#include "paper_outage.h"

#include "paper_shared.h"

PAPER_RARE paper_outage paper_outage_of(paper_real elapsed)
{
    if (elapsed > PAPER_LONGEST_OUTAGE) {
        return (paper_outage){0, true};
    }
    /* The next step moves on by one sample itself. */
    return (paper_outage){paper_samples(paper_max(elapsed - PAPER_SAMPLE_TIME, 0)), false};
}

PAPER_RARE paper_real paper_between_knots(const paper_real knots[], int place, int stride)
{
    const paper_real *before = &knots[place / stride];
    const int past = place % stride;
    return past == 0 ? *before : *before + (paper_real)past / (paper_real)stride * (before[1] - *before);
}

void paper_outage_summarise(const paper_real *covariance, const paper_monitor *monitor,
    const paper_mailbox *mailbox, paper_summary *summary)
{
    for (int i = 0; i < PAPER_FILTER_SIZE; i++) {
        summary->variance[i] = covariance[i * (PAPER_FILTER_SIZE + 1)];
    }
    summary->alarms[0] = (uint32_t)monitor->alarms;
    summary->alarms[1] = (uint32_t)((uint64_t)monitor->alarms >> 32);
    summary->has_post = paper_shared_load(&mailbox->is_full) != 0;
    memset(summary->posted, 0, sizeof summary->posted);
    for (int i = 0; summary->has_post && i < PAPER_PARAMETERS; i++) {
        /* One that is to stay as it is was posted as a NaN, which no saved state holds. */
        const paper_real value = mailbox->value[i];
        summary->posted[i] = paper_abs(value) < PAPER_UNBOUNDED ? value : PAPER_UNBOUNDED;
    }
}

PAPER_RARE void paper_outage_resume_filter(const paper_summary *summary, paper_outage outage,
    paper_real covariance[PAPER_FILTER_SIZE][PAPER_FILTER_SIZE], paper_expectation *expected)
{
    for (int i = 0; i < PAPER_FILTER_SIZE; i++) {
        const bool is_forgotten = outage.is_long && i <= PAPER_FILTER_DRIFT;
        for (int j = 0; j < PAPER_FILTER_SIZE; j++) {
            covariance[i][j] = i == j && !is_forgotten ? summary->variance[i] : 0;
        }
    }
    if (covariance[0][0] == 0) { /* There is no heading. */
        memset(expected, 0, sizeof *expected);
        return;
    }
    const int moved[3] = {PAPER_FILTER_THETA, PAPER_FILTER_PHI, PAPER_FILTER_HEADING};
    const paper_real aside[3] = {PAPER_OUTAGE_ANGLE, PAPER_OUTAGE_ANGLE, PAPER_OUTAGE_TURN};
    const paper_real samples = PAPER_USUAL_OUTAGE / PAPER_SAMPLE_TIME;
    for (int i = 0; i < 3; i++) {
        covariance[moved[i]][moved[i]] += paper_square(aside[i]);
        for (int j = 0; j < 3; j++) {
            covariance[moved[i]][moved[j]] +=
                paper_square(samples) * (expected->change[i] * expected->change[j]);
        }
    }
}

PAPER_RARE void paper_outage_resume_gate(paper_gate *gate, paper_outage outage)
{
    const int gap = (int)(PAPER_LONGEST_GAP / PAPER_SAMPLE_TIME) + 1;
    memcpy(gate->last, gate->accepted, sizeof gate->last);
    gate->age += outage.samples > gap ? outage.samples : gap;
    gate->seen = gate->seen && !outage.is_long;
}

PAPER_RARE void paper_outage_resume_watch(const paper_summary *summary, paper_outage outage, paper_screen *screen,
    paper_monitor *monitor, paper_mailbox *mailbox)
{
    paper_outage_resume_gate(&screen->angles, outage);
    paper_outage_resume_gate(&screen->line_length, outage);
    monitor->alarms = (paper_flags)(summary->alarms[0] | (uint64_t)summary->alarms[1] << 32);
    for (int i = 0; i < PAPER_PARAMETERS; i++) {
        mailbox->value[i] = summary->posted[i] < PAPER_UNBOUNDED ? summary->posted[i] : (paper_real)NAN;
    }
    paper_shared_store(&mailbox->is_full, summary->has_post);
}

