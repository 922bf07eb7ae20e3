/*
 * The time between a save and the first step after its restore, and what both schemes do about it.
 *
 * The kite has flown on meanwhile, for a time that may not be known. So the filter is told to doubt
 * the motion along the way that the kite was going. The first readings then tell it how far that
 * is, and so how far the kite has turned, and leave what was learnt alone.
 */
#ifndef PAPER_OUTAGE_H
#define PAPER_OUTAGE_H

#include "paper_mailbox.h"
#include "paper_monitor.h"
#include "paper_saved_fields.h"
#include "paper_screen.h"

typedef struct {
    int samples; /* that are known to have been missed, and that the model can fly on through */
    bool is_long; /* The motion has to be found anew. */
} paper_outage;

/* Of so many s. Anything but a positive number stands for a short time that is not known. */
paper_outage paper_outage_of(paper_real elapsed);

/* A history is saved at PAPER_PAST_KNOTS ages, so many samples apart, with the newest first. */
#define PAPER_PAST_STRIDE ((PAPER_HISTORY + PAPER_PAST_KNOTS - 3) / (PAPER_PAST_KNOTS - 1))

static inline int paper_knot_age(int knot)
{
    return knot * PAPER_PAST_STRIDE < PAPER_HISTORY ? knot * PAPER_PAST_STRIDE : PAPER_HISTORY - 1;
}

/* On the straight lines between knots, `place` / `stride` knots from the first. */
paper_real paper_between_knots(const paper_real knots[], int place, int stride);

/* `covariance` is the filter's whole matrix, row by row. */
void paper_outage_summarise(const paper_real *covariance, const paper_monitor *monitor,
    const paper_mailbox *mailbox, paper_summary *summary);

void paper_outage_resume_filter(const paper_summary *summary, paper_outage outage,
    paper_real covariance[PAPER_FILTER_SIZE][PAPER_FILTER_SIZE], paper_expectation *expected);

void paper_outage_resume_watch(const paper_summary *summary, paper_outage outage, paper_screen *screen,
    paper_monitor *monitor, paper_mailbox *mailbox);

/* The next reading may be as far from the last as after a dropout. */
void paper_outage_resume_gate(paper_gate *gate, paper_outage outage);

#endif
