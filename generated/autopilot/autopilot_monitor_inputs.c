#include "autopilot_monitor_inputs.h"

static autopilot_real turn_change(const autopilot_parameters *parameters)
{
    return autopilot_abs(parameters->gain) * AUTOPILOT_STEERING_RATE_LIMIT;
}

autopilot_flight autopilot_monitor_inputs(const autopilot_estimator *estimator, const autopilot_actuator *actuator,
    const autopilot_path *path, const autopilot_readings *readings)
{
    const autopilot_parameters *parameters = &estimator->conditions.parameters;
    const autopilot_real *change = estimator->expected.change, *motion = estimator->motion;
    const autopilot_real sine = autopilot_sin(motion[AUTOPILOT_HEADING]), across = change[1] * autopilot_cos(motion[0]);
    const autopilot_real downward = autopilot_max(parameters->gain * autopilot_actuator_position(actuator) * sine, 0);
    const autopilot_real unsteered = parameters->sag * sine;
    const autopilot_flight flight = {
        .theta = motion[0],
        .aside = motion[1] - path->centre[1],
        .heading = motion[AUTOPILOT_HEADING],
        .climb_rate = change[0] / AUTOPILOT_SAMPLE_TIME,
        .side_rate = across / AUTOPILOT_SAMPLE_TIME,
        .steered_rate = change[2] / AUTOPILOT_SAMPLE_TIME - unsteered,
        .unsteered_rate = unsteered,
        .most_stray = (autopilot_estimator_is_aloft(estimator) ? AUTOPILOT_ALOFT_STRAY : 1) * AUTOPILOT_MOST_STRAY,
        .reaction_time = parameters->delay + parameters->lag + downward / turn_change(parameters),
        .fastest_turn = autopilot_min(
            autopilot_abs(parameters->gain) * AUTOPILOT_STEERING_LIMIT, AUTOPILOT_MATH(sqrt)(turn_change(parameters))),
        .path_lowest = path->lowest,
        .path_turn_rate = autopilot_path_turn_rate(path),
        .path_period = path->duration,
        .is_saturated = autopilot_abs(actuator->sent) > AUTOPILOT_AT_STOP * AUTOPILOT_STEERING_LIMIT,
        .is_seen_well = readings->status == AUTOPILOT_OK,
    };
    return flight;
}

autopilot_real autopilot_safer_way_up(const autopilot_estimator *estimator, const autopilot_actuator *actuator)
{
    const autopilot_parameters *parameters = &estimator->conditions.parameters;
    const autopilot_real turn = parameters->gain * autopilot_actuator_position(actuator);
    const autopilot_real ahead =
        estimator->motion[AUTOPILOT_HEADING] + (parameters->delay + parameters->lag) * turn;
    return autopilot_way_up(ahead, turn, turn_change(parameters));
}
