#include "pumping_predictor.h"

pumping_flags pumping_look_ahead(
    const pumping_estimator *estimator, const pumping_actuator *actuator, pumping_outlook *ahead)
{
    const pumping_parameters *parameters = &estimator->conditions.parameters;
    const pumping_real step = parameters->delay / PUMPING_PREDICTOR_STEPS;
    ahead->disturbance = estimator->disturbance;
    memcpy(ahead->point, estimator->motion, sizeof estimator->motion);
    for (int left = PUMPING_PREDICTOR_STEPS; left > 0; left--) {
        const pumping_real older = (pumping_real)left * step, newer = (pumping_real)(left - 1) * step;
        const pumping_real turn = parameters->gain * pumping_actuator_mean(actuator, newer, older);
        pumping_model_move(&estimator->conditions, &ahead->disturbance, turn, step, ahead->point);
        pumping_drift_fade(&ahead->disturbance, step);
    }
    const bool has_answer = pumping_are_finite(ahead->point, PUMPING_MOTIONS);
    if (!has_answer || pumping_abs(ahead->point[0]) > PUMPING_FILTER_ZENITH ||
        pumping_abs(ahead->point[1]) > PUMPING_LARGEST_AZIMUTH) {
        memcpy(ahead->point, estimator->motion, sizeof estimator->motion);
    }
    ahead->point[PUMPING_TURN] = parameters->gain * pumping_actuator_position(actuator);
    pumping_model_turning(&estimator->conditions, &ahead->disturbance, ahead->point, &ahead->turning);
    return has_answer ? PUMPING_OK : PUMPING_MODEL_FAILED;
}

PUMPING_RARE void pumping_look_further(const pumping_estimator *estimator, const pumping_actuator *actuator,
    pumping_real duration, pumping_real steering, pumping_real state[PUMPING_STATES])
{
    const pumping_parameters *parameters = &estimator->conditions.parameters;
    const pumping_real samples = pumping_clamp(duration, 0, PUMPING_LONGEST_FORECAST) / PUMPING_SAMPLE_TIME;
    pumping_actuator moving = *actuator;
    pumping_disturbance disturbance = estimator->disturbance;
    pumping_real motion[PUMPING_POINT];
    moving.sent = steering;
    memcpy(motion, estimator->motion, sizeof estimator->motion);
    memcpy(state, motion, PUMPING_STATES * sizeof state[0]);
    for (int done = 0; done <= (int)samples; done++) {
        const pumping_real time = PUMPING_SAMPLE_TIME * pumping_min(samples - (pumping_real)done, 1);
        pumping_actuator_move(&moving, parameters->lag);
        const pumping_real turn = parameters->gain * pumping_actuator_past(&moving, parameters->delay);
        pumping_model_move(&estimator->conditions, &disturbance, turn, time, motion);
        pumping_drift_fade(&disturbance, time);
        if (!pumping_are_finite(motion, PUMPING_MOTIONS)) {
            return;
        }
        memcpy(state, motion, PUMPING_STATES * sizeof state[0]);
    }
}
