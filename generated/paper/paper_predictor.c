#include "paper_predictor.h"

/* False if the angles move too fast for the incremental update of their sines and cosines. */
static bool stride_through(const paper_history *history, int samples, const paper_conditions *conditions,
    paper_real speed_ratio, paper_real state[PAPER_STATES])
{
    paper_real angle[PAPER_ANGLES];
    paper_circle circle[PAPER_ANGLES];
    paper_model_angles(conditions, state, angle);
    for (int i = 0; i < PAPER_ANGLES; i++) {
        circle[i] = PAPER_SINGLE_PRECISION ? paper_circle_at(angle[i])
                                        : (paper_circle){paper_sin(angle[i]), paper_cos(angle[i])};
    }
    paper_real strain = 0;
    while (samples > 0) {
        const paper_span span = paper_history_span(history, samples);
        const paper_real *terms = (const paper_real *)history->command + span.first * PAPER_HEADING_TERMS;
        strain += paper_model_fly_through(conditions, terms, span.count, speed_ratio, circle, state);
        samples -= span.count;
    }
    return strain <= PAPER_MOST_STRAIN;
}

/* Moves the state one delay ahead, as if the kite flies the headings it was commanded. */
void paper_predict(const paper_history *history, const paper_tuning *tuning, const paper_conditions *conditions,
    paper_real speed_ratio, paper_real state[PAPER_STATES], paper_work *work)
{
    const int samples = tuning->delay_samples;
    paper_model_advance(conditions, history->command[paper_history_slot(history, samples)],
        tuning->delay_fraction * PAPER_SAMPLE_TIME, speed_ratio, state);
    paper_work_spend(work, samples * PAPER_PRICE_STRIDE);
    paper_real start[PAPER_STATES];
    memcpy(start, state, sizeof start);
    if (!stride_through(history, samples, conditions, speed_ratio, state) &&
        paper_work_share(work, 1, 1 + samples * PAPER_PRICE_FLY, PAPER_PRICE_SOLVE + PAPER_PRICE_SEARCH_PATH) >
            0) {
        memcpy(state, start, sizeof start);
        for (int age = samples - 1; age >= 0; age--) {
            const paper_real *terms = history->command[paper_history_slot(history, age)];
            paper_model_advance(conditions, terms, PAPER_SAMPLE_TIME, speed_ratio, state);
        }
    }
}

/* The estimate one delay ahead. It stays where it is if the model gives no finite value. */
paper_flags paper_look_ahead(const paper_history *history, const paper_tuning *tuning,
    const paper_conditions *conditions, const paper_estimator *estimator, const paper_readings *readings,
    paper_real ahead[PAPER_STATES], paper_work *work)
{
    memcpy(ahead, estimator->state, sizeof estimator->state);
    if (readings->is_live[0] && readings->is_live[1] && readings->has_heading) {
        ahead[0] = paper_min(readings->angles[0], PAPER_FILTER_ZENITH);
        ahead[1] = readings->angles[1];
    }
    paper_predict(history, tuning, conditions, paper_speed_correction(estimator), ahead, work);
    const bool has_answer = paper_are_finite(ahead, PAPER_STATES);
    if (!(has_answer && paper_abs(ahead[0]) <= PAPER_FILTER_ZENITH && paper_abs(ahead[1]) <= PAPER_PI)) {
        memcpy(ahead, estimator->state, sizeof estimator->state);
    }
    return has_answer ? PAPER_OK : PAPER_MODEL_FAILED;
}

/*
 * The state in `duration` seconds, under the steering sent so far and then this steering. If the
 * model gives no finite value on the way, it is the last finite state.
 */
void paper_look_further(const paper_history *history, const paper_tuning *tuning,
    const paper_conditions *conditions, const paper_estimator *estimator, paper_real duration,
    paper_real steering, paper_real state[PAPER_STATES])
{
    const paper_real gain = conditions->parameters.gain;
    const paper_real samples = paper_clamp(duration, 0, PAPER_LONGEST_FORECAST) / PAPER_SAMPLE_TIME;
    paper_real heading = estimator->heading, drift = estimator->drift;
    steering += history->sag_steering;
    memcpy(state, estimator->state, sizeof estimator->state);
    for (int ahead = 0; ahead <= (int)samples; ahead++) {
        const paper_real time = PAPER_SAMPLE_TIME * paper_min(samples - (paper_real)ahead, 1);
        paper_real terms[PAPER_HEADING_TERMS], next[PAPER_STATES];
        memcpy(next, state, sizeof next);
        paper_model_heading_terms(heading, terms);
        paper_model_advance(conditions, terms, time, paper_speed_correction(estimator), next);
        if (!paper_are_finite(next, PAPER_STATES)) {
            return;
        }
        memcpy(state, next, sizeof next);
        const paper_real felt = paper_history_felt(history, tuning, steering, ahead);
        heading += PAPER_SAMPLE_TIME * (gain * felt + drift);
        drift *= PAPER_DRIFT_FADE;
    }
}
