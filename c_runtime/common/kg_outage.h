/*
 * The time between a save and the first step after its restore, and what both schemes do about it.
 *
 * The kite has flown on meanwhile, for a time that may not be known. So the filter is told to doubt
 * the motion along the way that the kite was going. The first readings then tell it how far that
 * is, and so how far the kite has turned, and leave what was learnt alone.
 */
#ifndef KG_OUTAGE_H
#define KG_OUTAGE_H

#include "kg_mailbox.h"
#include "kg_monitor.h"
#include "kg_saved_fields.h"
#include "kg_screen.h"
#if KG_HAS_SIGNALS
#include "kg_signals.h"
#endif

typedef struct {
    int samples; /* that are known to have been missed, and that the model can fly on through */
    bool is_long; /* The motion has to be found anew. */
} kg_outage;

/* Of so many s. Anything but a positive number stands for a short time that is not known. */
kg_outage kg_outage_of(kg_real elapsed);

/* A history is saved at KG_PAST_KNOTS ages, so many samples apart, with the newest first. */
#define KG_PAST_STRIDE ((KG_HISTORY + KG_PAST_KNOTS - 3) / (KG_PAST_KNOTS - 1))

static inline int kg_knot_age(int knot)
{
    return knot * KG_PAST_STRIDE < KG_HISTORY ? knot * KG_PAST_STRIDE : KG_HISTORY - 1;
}

/* On the straight lines between knots, `place` / `stride` knots from the first. */
kg_real kg_between_knots(const kg_real knots[], int place, int stride);

/* `covariance` is the filter's whole matrix, row by row. */
void kg_outage_summarise(const kg_real *covariance, const kg_monitor *monitor,
    const kg_mailbox *mailbox, kg_summary *summary);

void kg_outage_resume_filter(const kg_summary *summary, kg_outage outage,
    kg_real covariance[KG_FILTER_SIZE][KG_FILTER_SIZE], kg_expectation *expected);

void kg_outage_resume_watch(const kg_summary *summary, kg_outage outage, kg_screen *screen,
    kg_monitor *monitor, kg_mailbox *mailbox);

/* The next reading may be as far from the last as after a dropout. */
void kg_outage_resume_gate(kg_gate *gate, kg_outage outage);

#if KG_HAS_SIGNALS
void kg_outage_resume_signals(kg_signals *signals, kg_outage outage, kg_conditions *conditions);
#endif

#endif
