/* Running the model forward. */
#include "paper_internal.h"

/* One sample of flight at this heading. */
void paper_fly(const paper_conditions *conditions, paper_real heading, paper_real state[PAPER_STATES])
{
    paper_real terms[PAPER_HEADING_TERMS];
    paper_model_heading_terms(heading, terms);
    paper_model_advance(conditions, terms, PAPER_SAMPLE_TIME, state);
}

/* Moves the state one delay ahead, as if the kite flies the headings it was commanded. */
void paper_predict(const paper_history *history, const paper_tuning *tuning,
    const paper_conditions *conditions, paper_real state[PAPER_STATES])
{
    paper_real duration = tuning->delay_fraction * PAPER_SAMPLE_TIME;
    for (int age = tuning->delay_samples; age >= 0; age--) {
        const paper_real *terms = history->command[paper_history_slot(history, age)];
        paper_model_advance(conditions, terms, duration, state);
        duration = PAPER_SAMPLE_TIME;
    }
}
