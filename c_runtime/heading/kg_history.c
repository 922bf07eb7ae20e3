#include "kg_history.h"

#include "kg_model.h"

KG_RARE void kg_history_reset(kg_history *history, kg_real command)
{
    memset(history, 0, sizeof *history);
    kg_history_fill(history, command);
}

/* Fills the history of commands with one heading. The history of steering is unchanged. */
void kg_history_fill(kg_history *history, kg_real command)
{
    kg_real terms[KG_HEADING_TERMS];
    kg_model_heading_terms(command, terms);
    for (int slot = 0; slot < KG_HISTORY; slot++) {
        memcpy(history->command[slot], terms, sizeof terms);
    }
}

/* The sag is stored as equivalent steering, so that every prediction includes it. */
void kg_history_push(kg_history *history, kg_real command, kg_real steering, kg_real sag_steering)
{
    history->change = steering - kg_history_sent(history);
    history->newest = kg_history_slot(history, KG_HISTORY - 1);
    kg_model_heading_terms(command, history->command[history->newest]);
    history->steering[history->newest] = steering + sag_steering;
    history->sag_steering = sag_steering;
}

/* The sum of the steering that is still within the delay. Summed afresh, so it cannot drift. */
kg_real kg_history_in_transit(const kg_history *history, const kg_tuning *tuning)
{
    const int oldest = kg_history_slot(history, tuning->delay_samples);
    kg_real sum = tuning->delay_fraction * history->steering[oldest];
    for (int samples = tuning->delay_samples; samples > 0;) {
        const kg_span span = kg_history_span(history, samples);
        const kg_real *next = &history->steering[span.first], *end = next + span.count;
        for (; end - next >= 4; next += 4) {
            sum += (next[0] + next[1]) + (next[2] + next[3]);
        }
        for (; next < end; next++) {
            sum += *next;
        }
        samples -= span.count;
    }
    return sum;
}

/* The steering that acts on the kite in `ahead` samples, if `newest` is sent from now on. */
kg_real kg_history_felt(
    const kg_history *history, const kg_tuning *tuning, kg_real newest, int ahead)
{
    const int age = tuning->delay_samples - ahead;
    const kg_real newer = age > 0 ? history->steering[kg_history_slot(history, age)] : newest;
    const kg_real older = age >= 0 ? history->steering[kg_history_slot(history, age + 1)] : newest;
    return newer + tuning->delay_fraction * (older - newer);
}
