/* Past commands and steering, back to the longest delay. */
#ifndef KG_HISTORY_H
#define KG_HISTORY_H

#include "kg_tuning.h"

/* ---- State ---- */

/* Two ring buffers. Each command is stored with the functions of it that the model needs. */
typedef struct {
    kg_real command[KG_HISTORY][KG_HEADING_TERMS];
    kg_real steering[KG_HISTORY];
    int newest;
    kg_real change; /* the change of the sent steering in the last sample */
    kg_real sag_steering; /* the sag as equivalent steering: in the newest entry, but not sent */
} kg_history;

/* ---- Calls ---- */

/* Where in the history the sample lies that is `age` samples older than the newest. */
static inline int kg_history_slot(const kg_history *history, int age)
{
    const int slot = history->newest - age;
    return slot < 0 ? slot + KG_HISTORY : slot;
}

typedef struct {
    int first, count;
} kg_span;

/* The slots of the last `samples` entries, oldest first, up to where the ring wraps. */
static inline kg_span kg_history_span(const kg_history *history, int samples)
{
    const int first = kg_history_slot(history, samples - 1), room = KG_HISTORY - first;
    return (kg_span){first, samples < room ? samples : room};
}

static inline kg_real kg_history_command(const kg_history *history, int age)
{
    return history->command[kg_history_slot(history, age)][0];
}

static inline kg_real kg_history_sent_and_sag(const kg_history *history)
{
    return history->steering[history->newest];
}

/* What the actuator was last sent. */
static inline kg_real kg_history_sent(const kg_history *history)
{
    return kg_history_sent_and_sag(history) - history->sag_steering;
}

/* Replaces the last steering by the one that was really applied. */
static inline void kg_history_overrule(kg_history *history, kg_real steering)
{
    history->steering[history->newest] = steering + history->sag_steering;
}

void kg_history_reset(kg_history *history, kg_real command);
void kg_history_fill(kg_history *history, kg_real command);
void kg_history_push(kg_history *history, kg_real command, kg_real steering, kg_real sag_steering);
kg_real kg_history_in_transit(const kg_history *history, const kg_tuning *tuning);
kg_real kg_history_felt(
    const kg_history *history, const kg_tuning *tuning, kg_real newest, int ahead);

#endif
