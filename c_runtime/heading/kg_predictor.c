#include "kg_predictor.h"

/* False if the angles move too fast for the incremental update of their sines and cosines. */
static bool stride_through(const kg_history *history, int samples, const kg_conditions *conditions,
    kg_real speed_ratio, kg_real state[KG_STATES])
{
    kg_real angle[KG_ANGLES];
    kg_circle circle[KG_ANGLES];
    kg_model_angles(conditions, state, angle);
    for (int i = 0; i < KG_ANGLES; i++) {
        circle[i] = KG_SINGLE_PRECISION ? kg_circle_at(angle[i])
                                        : (kg_circle){kg_sin(angle[i]), kg_cos(angle[i])};
    }
    kg_real strain = 0;
    while (samples > 0) {
        const kg_span span = kg_history_span(history, samples);
        const kg_real *terms = (const kg_real *)history->command + span.first * KG_HEADING_TERMS;
        strain += kg_model_fly_through(conditions, terms, span.count, speed_ratio, circle, state);
        samples -= span.count;
    }
    return strain <= KG_MOST_STRAIN;
}

/* Moves the state one delay ahead, as if the kite flies the headings it was commanded. */
void kg_predict(const kg_history *history, const kg_tuning *tuning, const kg_conditions *conditions,
    kg_real speed_ratio, kg_real state[KG_STATES], kg_work *work)
{
    const int samples = tuning->delay_samples;
    kg_model_advance(conditions, history->command[kg_history_slot(history, samples)],
        tuning->delay_fraction * KG_SAMPLE_TIME, speed_ratio, state);
    kg_work_spend(work, samples * KG_PRICE_STRIDE);
    kg_real start[KG_STATES];
    memcpy(start, state, sizeof start);
    if (!stride_through(history, samples, conditions, speed_ratio, state) &&
        kg_work_share(work, 1, 1 + samples * KG_PRICE_FLY, KG_PRICE_SOLVE + KG_PRICE_SEARCH_PATH) >
            0) {
        memcpy(state, start, sizeof start);
        for (int age = samples - 1; age >= 0; age--) {
            const kg_real *terms = history->command[kg_history_slot(history, age)];
            kg_model_advance(conditions, terms, KG_SAMPLE_TIME, speed_ratio, state);
        }
    }
}

/* The estimate one delay ahead. It stays where it is if the model gives no finite value. */
kg_flags kg_look_ahead(const kg_history *history, const kg_tuning *tuning,
    const kg_conditions *conditions, const kg_estimator *estimator, const kg_readings *readings,
    kg_real ahead[KG_STATES], kg_work *work)
{
    memcpy(ahead, estimator->state, sizeof estimator->state);
    if (readings->is_live[0] && readings->is_live[1] && readings->has_heading) {
        ahead[0] = kg_min(readings->angles[0], KG_FILTER_ZENITH);
        ahead[1] = readings->angles[1];
    }
    kg_predict(history, tuning, conditions, kg_speed_correction(estimator), ahead, work);
    const bool has_answer = kg_are_finite(ahead, KG_STATES);
    if (!(has_answer && kg_abs(ahead[0]) <= KG_FILTER_ZENITH && kg_abs(ahead[1]) <= KG_PI)) {
        memcpy(ahead, estimator->state, sizeof estimator->state);
    }
    return has_answer ? KG_OK : KG_MODEL_FAILED;
}

/*
 * The state in `duration` seconds, under the steering sent so far and then this steering. If the
 * model gives no finite value on the way, it is the last finite state.
 */
void kg_look_further(const kg_history *history, const kg_tuning *tuning,
    const kg_conditions *conditions, const kg_estimator *estimator, kg_real duration,
    kg_real steering, kg_real state[KG_STATES])
{
    const kg_real gain = conditions->parameters.gain;
    const kg_real samples = kg_clamp(duration, 0, KG_LONGEST_FORECAST) / KG_SAMPLE_TIME;
    kg_real heading = estimator->heading, drift = estimator->drift;
    steering += history->sag_steering;
    memcpy(state, estimator->state, sizeof estimator->state);
    for (int ahead = 0; ahead <= (int)samples; ahead++) {
        const kg_real time = KG_SAMPLE_TIME * kg_min(samples - (kg_real)ahead, 1);
        kg_real terms[KG_HEADING_TERMS], next[KG_STATES];
        memcpy(next, state, sizeof next);
        kg_model_heading_terms(heading, terms);
        kg_model_advance(conditions, terms, time, kg_speed_correction(estimator), next);
        if (!kg_are_finite(next, KG_STATES)) {
            return;
        }
        memcpy(state, next, sizeof next);
        const kg_real felt = kg_history_felt(history, tuning, steering, ahead);
        heading += KG_SAMPLE_TIME * (gain * felt + drift);
        drift *= KG_DRIFT_FADE;
    }
}
