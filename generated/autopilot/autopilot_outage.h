/*
 * The time between a save and the first step after its restore, and what both schemes do about it.
 *
 * The kite has flown on meanwhile, for a time that may not be known. So the filter is told to doubt
 * the motion along the way that the kite was going. The first readings then tell it how far that
 * is, and so how far the kite has turned, and leave what was learnt alone.
 */
#ifndef AUTOPILOT_OUTAGE_H
#define AUTOPILOT_OUTAGE_H

#include "autopilot_mailbox.h"
#include "autopilot_monitor.h"
#include "autopilot_saved_fields.h"
#include "autopilot_screen.h"

typedef struct {
    int samples; /* that are known to have been missed, and that the model can fly on through */
    bool is_long; /* The motion has to be found anew. */
} autopilot_outage;

/* Of so many s. Anything but a positive number stands for a short time that is not known. */
autopilot_outage autopilot_outage_of(autopilot_real elapsed);

/* A history is saved at AUTOPILOT_PAST_KNOTS ages, so many samples apart, with the newest first. */
#define AUTOPILOT_PAST_STRIDE ((AUTOPILOT_HISTORY + AUTOPILOT_PAST_KNOTS - 3) / (AUTOPILOT_PAST_KNOTS - 1))

static inline int autopilot_knot_age(int knot)
{
    return knot * AUTOPILOT_PAST_STRIDE < AUTOPILOT_HISTORY ? knot * AUTOPILOT_PAST_STRIDE : AUTOPILOT_HISTORY - 1;
}

/* On the straight lines between knots, `place` / `stride` knots from the first. */
autopilot_real autopilot_between_knots(const autopilot_real knots[], int place, int stride);

/* `covariance` is the filter's whole matrix, row by row. */
void autopilot_outage_summarise(const autopilot_real *covariance, const autopilot_monitor *monitor,
    const autopilot_mailbox *mailbox, autopilot_summary *summary);

void autopilot_outage_resume_filter(const autopilot_summary *summary, autopilot_outage outage,
    autopilot_real covariance[AUTOPILOT_FILTER_SIZE][AUTOPILOT_FILTER_SIZE], autopilot_expectation *expected);

void autopilot_outage_resume_watch(const autopilot_summary *summary, autopilot_outage outage, autopilot_screen *screen,
    autopilot_monitor *monitor, autopilot_mailbox *mailbox);

/* The next reading may be as far from the last as after a dropout. */
void autopilot_outage_resume_gate(autopilot_gate *gate, autopilot_outage outage);

#endif
