#include "autopilot_predictor.h"

autopilot_flags autopilot_look_ahead(
    const autopilot_estimator *estimator, const autopilot_actuator *actuator, autopilot_outlook *ahead)
{
    const autopilot_parameters *parameters = &estimator->conditions.parameters;
    const autopilot_real step = parameters->delay / AUTOPILOT_PREDICTOR_STEPS;
    ahead->disturbance = estimator->disturbance;
    memcpy(ahead->point, estimator->motion, sizeof estimator->motion);
    for (int left = AUTOPILOT_PREDICTOR_STEPS; left > 0; left--) {
        const autopilot_real older = (autopilot_real)left * step, newer = (autopilot_real)(left - 1) * step;
        const autopilot_real turn = parameters->gain * autopilot_actuator_mean(actuator, newer, older);
        autopilot_model_move(&estimator->conditions, &ahead->disturbance, turn, step, ahead->point);
        autopilot_drift_fade(&ahead->disturbance, step);
    }
    const bool has_answer = autopilot_are_finite(ahead->point, AUTOPILOT_MOTIONS);
    if (!has_answer || autopilot_abs(ahead->point[0]) > AUTOPILOT_FILTER_ZENITH ||
        autopilot_abs(ahead->point[1]) > AUTOPILOT_LARGEST_AZIMUTH) {
        memcpy(ahead->point, estimator->motion, sizeof estimator->motion);
    }
    ahead->point[AUTOPILOT_TURN] = parameters->gain * autopilot_actuator_position(actuator);
    autopilot_model_turning(&estimator->conditions, &ahead->disturbance, ahead->point, &ahead->turning);
    return has_answer ? AUTOPILOT_OK : AUTOPILOT_MODEL_FAILED;
}

AUTOPILOT_RARE void autopilot_look_further(const autopilot_estimator *estimator, const autopilot_actuator *actuator,
    autopilot_real duration, autopilot_real steering, autopilot_real state[AUTOPILOT_STATES])
{
    const autopilot_parameters *parameters = &estimator->conditions.parameters;
    const autopilot_real samples = autopilot_clamp(duration, 0, AUTOPILOT_LONGEST_FORECAST) / AUTOPILOT_SAMPLE_TIME;
    autopilot_actuator moving = *actuator;
    autopilot_disturbance disturbance = estimator->disturbance;
    autopilot_real motion[AUTOPILOT_POINT];
    moving.sent = steering;
    memcpy(motion, estimator->motion, sizeof estimator->motion);
    memcpy(state, motion, AUTOPILOT_STATES * sizeof state[0]);
    for (int done = 0; done <= (int)samples; done++) {
        const autopilot_real time = AUTOPILOT_SAMPLE_TIME * autopilot_min(samples - (autopilot_real)done, 1);
        autopilot_actuator_move(&moving, parameters->lag);
        const autopilot_real turn = parameters->gain * autopilot_actuator_past(&moving, parameters->delay);
        autopilot_model_move(&estimator->conditions, &disturbance, turn, time, motion);
        autopilot_drift_fade(&disturbance, time);
        if (!autopilot_are_finite(motion, AUTOPILOT_MOTIONS)) {
            return;
        }
        memcpy(state, motion, AUTOPILOT_STATES * sizeof state[0]);
    }
}
