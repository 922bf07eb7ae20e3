#include "pumping_monitor_inputs.h"

static pumping_real turn_change(const pumping_parameters *parameters)
{
    return pumping_abs(parameters->gain) * PUMPING_STEERING_RATE_LIMIT;
}

pumping_flight pumping_monitor_inputs(const pumping_estimator *estimator, const pumping_actuator *actuator,
    const pumping_path *path, const pumping_readings *readings)
{
    const pumping_parameters *parameters = &estimator->conditions.parameters;
    const pumping_real *change = estimator->expected.change, *motion = estimator->motion;
    const pumping_real sine = pumping_sin(motion[PUMPING_HEADING]), across = change[1] * pumping_cos(motion[0]);
    const pumping_real downward = pumping_max(parameters->gain * pumping_actuator_position(actuator) * sine, 0);
    const pumping_real unsteered = parameters->sag * sine;
    const pumping_flight flight = {
        .theta = motion[0],
        .aside = motion[1] - path->centre[1],
        .heading = motion[PUMPING_HEADING],
        .climb_rate = change[0] / PUMPING_SAMPLE_TIME,
        .side_rate = across / PUMPING_SAMPLE_TIME,
        .steered_rate = change[2] / PUMPING_SAMPLE_TIME - unsteered,
        .unsteered_rate = unsteered,
        .most_stray = (pumping_estimator_is_aloft(estimator) ? PUMPING_ALOFT_STRAY : 1) * PUMPING_MOST_STRAY,
        .reaction_time = parameters->delay + parameters->lag + downward / turn_change(parameters),
        .fastest_turn = pumping_min(
            pumping_abs(parameters->gain) * PUMPING_STEERING_LIMIT, PUMPING_MATH(sqrt)(turn_change(parameters))),
        .path_lowest = path->lowest,
        .path_turn_rate = pumping_path_turn_rate(path),
        .path_period = path->duration,
        .is_saturated = pumping_abs(actuator->sent) > PUMPING_AT_STOP * PUMPING_STEERING_LIMIT,
        .is_seen_well = readings->status == PUMPING_OK,
    };
    return flight;
}

pumping_real pumping_safer_way_up(const pumping_estimator *estimator, const pumping_actuator *actuator)
{
    const pumping_parameters *parameters = &estimator->conditions.parameters;
    const pumping_real turn = parameters->gain * pumping_actuator_position(actuator);
    const pumping_real ahead =
        estimator->motion[PUMPING_HEADING] + (parameters->delay + parameters->lag) * turn;
    return pumping_way_up(ahead, turn, turn_change(parameters));
}
