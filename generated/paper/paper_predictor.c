/* Running the model forward. */
#include "paper_internal.h"

/* One sample of flight at this heading. */
void paper_fly(
    const paper_conditions *conditions, paper_real heading, paper_real speed_ratio, paper_real state[PAPER_STATES])
{
    paper_real terms[PAPER_HEADING_TERMS];
    paper_model_heading_terms(heading, terms);
    paper_model_advance(conditions, terms, PAPER_SAMPLE_TIME, speed_ratio, state);
}

/* Moves the state one delay ahead, as if the kite flies the headings it was commanded. */
void paper_predict(const paper_history *history, const paper_tuning *tuning, const paper_conditions *conditions,
    paper_real speed_ratio, paper_real state[PAPER_STATES])
{
    paper_real duration = tuning->delay_fraction * PAPER_SAMPLE_TIME;
    for (int age = tuning->delay_samples; age >= 0; age--) {
        const paper_real *terms = history->command[paper_history_slot(history, age)];
        paper_model_advance(conditions, terms, duration, speed_ratio, state);
        duration = PAPER_SAMPLE_TIME;
    }
}

void paper_forecast(
    const paper_controller *controller, paper_real duration, paper_real steering, paper_real state[PAPER_STATES])
{
    const paper_estimator *estimator = &controller->estimator;
    const paper_real gain = controller->conditions.parameters.gain;
    const paper_real samples = paper_clamp(duration, 0, 60) / PAPER_SAMPLE_TIME;
    paper_real heading = estimator->heading, drift = estimator->drift;
    steering += controller->history.sag_steering;
    memcpy(state, estimator->state, sizeof estimator->state);
    for (int ahead = 0; ahead <= (int)samples; ahead++) {
        const paper_real time = PAPER_SAMPLE_TIME * paper_min(samples - (paper_real)ahead, 1);
        paper_real terms[PAPER_HEADING_TERMS];
        paper_model_heading_terms(heading, terms);
        paper_model_advance(
            &controller->conditions, terms, time, paper_speed_correction(estimator), state);
        const paper_real felt =
            paper_felt_steering(&controller->history, &controller->tuning, steering, ahead);
        heading += PAPER_SAMPLE_TIME * (gain * felt + drift);
        drift *= PAPER_DRIFT_FADE;
    }
}
