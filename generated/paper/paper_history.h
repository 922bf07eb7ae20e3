/* Past commands and steering, back to the longest delay. */
#ifndef PAPER_HISTORY_H
#define PAPER_HISTORY_H

#include "paper_tuning.h"

/* Its state stands in paper.h, so that the caller can own it. */

/* Where in the history the sample lies that is `age` samples older than the newest. */
static inline int paper_history_slot(const paper_history *history, int age)
{
    const int slot = history->newest - age;
    return slot < 0 ? slot + PAPER_HISTORY : slot;
}

typedef struct {
    int first, count;
} paper_span;

/* The slots of the last `samples` entries, oldest first, up to where the ring wraps. */
static inline paper_span paper_history_span(const paper_history *history, int samples)
{
    const int first = paper_history_slot(history, samples - 1), room = PAPER_HISTORY - first;
    return (paper_span){first, samples < room ? samples : room};
}

static inline paper_real paper_history_command(const paper_history *history, int age)
{
    return history->command[paper_history_slot(history, age)][0];
}

static inline paper_real paper_history_sent_and_sag(const paper_history *history)
{
    return history->steering[history->newest];
}

/* What the actuator was last sent. */
static inline paper_real paper_history_sent(const paper_history *history)
{
    return paper_history_sent_and_sag(history) - history->sag_steering;
}

/* Replaces the last steering by the one that was really applied. */
static inline void paper_history_overrule(paper_history *history, paper_real steering)
{
    history->steering[history->newest] = steering + history->sag_steering;
}

void paper_history_reset(paper_history *history, paper_real command);
void paper_history_fill(paper_history *history, paper_real command);
void paper_history_push(paper_history *history, paper_real command, paper_real steering, paper_real sag_steering);
paper_real paper_history_in_transit(const paper_history *history, const paper_tuning *tuning);
paper_real paper_history_felt(
    const paper_history *history, const paper_tuning *tuning, paper_real newest, int ahead);

#endif
