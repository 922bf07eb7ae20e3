/*
 * The time between a save and the first step after its restore, and what both schemes do about it.
 *
 * The kite has flown on meanwhile, for a time that may not be known. So the filter is told to doubt
 * the motion along the way that the kite was going. The first readings then tell it how far that
 * is, and so how far the kite has turned, and leave what was learnt alone.
 */
#ifndef PUMPING_OUTAGE_H
#define PUMPING_OUTAGE_H

#include "pumping_mailbox.h"
#include "pumping_monitor.h"
#include "pumping_saved_fields.h"
#include "pumping_screen.h"
#include "pumping_signals.h"

typedef struct {
    int samples; /* that are known to have been missed, and that the model can fly on through */
    bool is_long; /* The motion has to be found anew. */
} pumping_outage;

/* Of so many s. Anything but a positive number stands for a short time that is not known. */
pumping_outage pumping_outage_of(pumping_real elapsed);

/* A history is saved at PUMPING_PAST_KNOTS ages, so many samples apart, with the newest first. */
#define PUMPING_PAST_STRIDE ((PUMPING_HISTORY + PUMPING_PAST_KNOTS - 3) / (PUMPING_PAST_KNOTS - 1))

static inline int pumping_knot_age(int knot)
{
    return knot * PUMPING_PAST_STRIDE < PUMPING_HISTORY ? knot * PUMPING_PAST_STRIDE : PUMPING_HISTORY - 1;
}

/* On the straight lines between knots, `place` / `stride` knots from the first. */
pumping_real pumping_between_knots(const pumping_real knots[], int place, int stride);

/* `covariance` is the filter's whole matrix, row by row. */
void pumping_outage_summarise(const pumping_real *covariance, const pumping_monitor *monitor,
    const pumping_mailbox *mailbox, pumping_summary *summary);

void pumping_outage_resume_filter(const pumping_summary *summary, pumping_outage outage,
    pumping_real covariance[PUMPING_FILTER_SIZE][PUMPING_FILTER_SIZE], pumping_expectation *expected);

void pumping_outage_resume_watch(const pumping_summary *summary, pumping_outage outage, pumping_screen *screen,
    pumping_monitor *monitor, pumping_mailbox *mailbox);

/* The next reading may be as far from the last as after a dropout. */
void pumping_outage_resume_gate(pumping_gate *gate, pumping_outage outage);

void pumping_outage_resume_signals(pumping_signals *signals, pumping_outage outage, pumping_conditions *conditions);

#endif
