#include "paper_history.h"

#include "paper_model.h"

PAPER_RARE void paper_history_reset(paper_history *history, paper_real command)
{
    memset(history, 0, sizeof *history);
    paper_history_fill(history, command);
}

/* Fills the history of commands with one heading. The history of steering is unchanged. */
void paper_history_fill(paper_history *history, paper_real command)
{
    paper_real terms[PAPER_HEADING_TERMS];
    paper_model_heading_terms(command, terms);
    for (int slot = 0; slot < PAPER_HISTORY; slot++) {
        memcpy(history->command[slot], terms, sizeof terms);
    }
}

/* The sag is stored as equivalent steering, so that every prediction includes it. */
void paper_history_push(paper_history *history, paper_real command, paper_real steering, paper_real sag_steering)
{
    history->change = steering - paper_history_sent(history);
    history->newest = paper_history_slot(history, PAPER_HISTORY - 1);
    paper_model_heading_terms(command, history->command[history->newest]);
    history->steering[history->newest] = steering + sag_steering;
    history->sag_steering = sag_steering;
}

/* The sum of the steering that is still within the delay. Summed afresh, so it cannot drift. */
paper_real paper_history_in_transit(const paper_history *history, const paper_tuning *tuning)
{
    const int oldest = paper_history_slot(history, tuning->delay_samples);
    paper_real sum = tuning->delay_fraction * history->steering[oldest];
    for (int samples = tuning->delay_samples; samples > 0;) {
        const paper_span span = paper_history_span(history, samples);
        const paper_real *next = &history->steering[span.first], *end = next + span.count;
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
paper_real paper_history_felt(
    const paper_history *history, const paper_tuning *tuning, paper_real newest, int ahead)
{
    const int age = tuning->delay_samples - ahead;
    const paper_real newer = age > 0 ? history->steering[paper_history_slot(history, age)] : newest;
    const paper_real older = age >= 0 ? history->steering[paper_history_slot(history, age + 1)] : newest;
    return newer + tuning->delay_fraction * (older - newer);
}
