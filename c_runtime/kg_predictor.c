/* Running the model forward. */
#include "kg_internal.h"

/* One sample of flight at this heading. */
void kg_fly(
    const kg_conditions *conditions, kg_real heading, kg_real speed_ratio, kg_real state[KG_STATES])
{
    kg_real terms[KG_HEADING_TERMS];
    kg_model_heading_terms(heading, terms);
    kg_model_advance(conditions, terms, KG_SAMPLE_TIME, speed_ratio, state);
}

/* Moves the state one delay ahead, as if the kite flies the headings it was commanded. */
void kg_predict(const kg_history *history, const kg_tuning *tuning, const kg_conditions *conditions,
    kg_real speed_ratio, kg_real state[KG_STATES])
{
    kg_real duration = tuning->delay_fraction * KG_SAMPLE_TIME;
    for (int age = tuning->delay_samples; age >= 0; age--) {
        const kg_real *terms = history->command[kg_history_slot(history, age)];
        kg_model_advance(conditions, terms, duration, speed_ratio, state);
        duration = KG_SAMPLE_TIME;
    }
}

void kg_forecast(
    const kg_controller *controller, kg_real duration, kg_real steering, kg_real state[KG_STATES])
{
    const kg_estimator *estimator = &controller->estimator;
    const kg_real gain = controller->conditions.parameters.gain;
    const kg_real samples = kg_clamp(duration, 0, 60) / KG_SAMPLE_TIME;
    kg_real heading = estimator->heading, drift = estimator->drift;
    steering += controller->history.sag_steering;
    memcpy(state, estimator->state, sizeof estimator->state);
    for (int ahead = 0; ahead <= (int)samples; ahead++) {
        const kg_real time = KG_SAMPLE_TIME * kg_min(samples - (kg_real)ahead, 1);
        kg_real terms[KG_HEADING_TERMS];
        kg_model_heading_terms(heading, terms);
        kg_model_advance(
            &controller->conditions, terms, time, kg_speed_correction(estimator), state);
        const kg_real felt =
            kg_felt_steering(&controller->history, &controller->tuning, steering, ahead);
        heading += KG_SAMPLE_TIME * (gain * felt + drift);
        drift *= KG_DRIFT_FADE;
    }
}
