#include "kg_predictor.h"

kg_flags kg_look_ahead(
    const kg_estimator *estimator, const kg_actuator *actuator, kg_outlook *ahead)
{
    const kg_parameters *parameters = &estimator->conditions.parameters;
    const kg_real step = parameters->delay / KG_PREDICTOR_STEPS;
    ahead->disturbance = estimator->disturbance;
    memcpy(ahead->point, estimator->motion, sizeof estimator->motion);
    for (int left = KG_PREDICTOR_STEPS; left > 0; left--) {
        const kg_real older = (kg_real)left * step, newer = (kg_real)(left - 1) * step;
        const kg_real turn = parameters->gain * kg_actuator_mean(actuator, newer, older);
#if KG_HAS_INPUTS
        const kg_real middle = parameters->delay - (newer + older - KG_SAMPLE_TIME) / 2;
        kg_inputs_place(&actuator->inputs, middle, ahead->point);
#endif
        kg_model_move(&estimator->conditions, &ahead->disturbance, turn, step, ahead->point);
        kg_drift_fade(&ahead->disturbance, step);
    }
    const bool has_answer = kg_are_finite(ahead->point, KG_MOTIONS);
    if (!has_answer || kg_abs(ahead->point[0]) > KG_FILTER_ZENITH ||
        kg_abs(ahead->point[1]) > KG_LARGEST_AZIMUTH) {
        memcpy(ahead->point, estimator->motion, sizeof estimator->motion);
    }
    ahead->point[KG_TURN] = parameters->gain * kg_actuator_position(actuator);
#if KG_HAS_INPUTS
    kg_inputs_place(&actuator->inputs, parameters->delay, ahead->point);
#endif
    kg_model_turning(&estimator->conditions, &ahead->disturbance, ahead->point, &ahead->turning);
    return has_answer ? KG_OK : KG_MODEL_FAILED;
}

KG_RARE void kg_look_further(const kg_estimator *estimator, const kg_actuator *actuator,
    kg_real duration, kg_real steering, kg_real state[KG_STATES])
{
    const kg_parameters *parameters = &estimator->conditions.parameters;
    const kg_real samples = kg_clamp(duration, 0, KG_LONGEST_FORECAST) / KG_SAMPLE_TIME;
    kg_actuator moving = *actuator;
    kg_disturbance disturbance = estimator->disturbance;
    kg_real motion[KG_POINT];
    moving.sent = steering;
    memcpy(motion, estimator->motion, sizeof estimator->motion);
    memcpy(state, motion, KG_STATES * sizeof state[0]);
    for (int done = 0; done <= (int)samples; done++) {
        const kg_real time = KG_SAMPLE_TIME * kg_min(samples - (kg_real)done, 1);
        kg_actuator_move(&moving, parameters->lag);
        const kg_real turn = parameters->gain * kg_actuator_past(&moving, parameters->delay);
#if KG_HAS_INPUTS
        kg_inputs_place(&actuator->inputs, KG_SAMPLE_TIME * (kg_real)done, motion);
#endif
        kg_model_move(&estimator->conditions, &disturbance, turn, time, motion);
        kg_drift_fade(&disturbance, time);
        if (!kg_are_finite(motion, KG_MOTIONS)) {
            return;
        }
        memcpy(state, motion, KG_STATES * sizeof state[0]);
    }
}
