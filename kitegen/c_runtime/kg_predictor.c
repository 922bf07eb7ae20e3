/* Running the model forward. */
#include "kg_internal.h"

/* One sample of flight at this heading. */
void kg_fly(const kg_conditions *conditions, kg_real heading, kg_real state[KG_STATES])
{
    kg_real terms[KG_HEADING_TERMS];
    kg_model_heading_terms(heading, terms);
    kg_model_advance(conditions, terms, KG_SAMPLE_TIME, state);
}

/* Moves the state one delay ahead, as if the kite flies the headings it was commanded. */
void kg_predict(const kg_history *history, const kg_tuning *tuning,
    const kg_conditions *conditions, kg_real state[KG_STATES])
{
    kg_real duration = tuning->delay_fraction * KG_SAMPLE_TIME;
    for (int age = tuning->delay_samples; age >= 0; age--) {
        const kg_real *terms = history->command[kg_history_slot(history, age)];
        kg_model_advance(conditions, terms, duration, state);
        duration = KG_SAMPLE_TIME;
    }
}
