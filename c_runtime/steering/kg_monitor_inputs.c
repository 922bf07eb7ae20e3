#include "kg_monitor_inputs.h"

static kg_real turn_change(const kg_parameters *parameters)
{
    return kg_abs(parameters->gain) * KG_STEERING_RATE_LIMIT;
}

kg_flight kg_monitor_inputs(const kg_estimator *estimator, const kg_actuator *actuator,
    const kg_path *path, const kg_readings *readings)
{
    const kg_parameters *parameters = &estimator->conditions.parameters;
    const kg_real *change = estimator->expected.change, *motion = estimator->motion;
    const kg_real sine = kg_sin(motion[KG_HEADING]), across = change[1] * kg_cos(motion[0]);
    const kg_real downward = kg_max(parameters->gain * kg_actuator_position(actuator) * sine, 0);
#if KG_HAS_KINEMATIC
    const kg_real unsteered = parameters->sag * sine;
#else
    kg_real point[KG_POINT], unsteered;
    kg_estimator_point(estimator, actuator, point);
    kg_model_unsteered(&estimator->conditions, &estimator->disturbance, point, &unsteered);
#endif
    const kg_flight flight = {
        .theta = motion[0],
        .aside = motion[1] - path->centre[1],
        .heading = motion[KG_HEADING],
        .climb_rate = change[0] / KG_SAMPLE_TIME,
        .side_rate = across / KG_SAMPLE_TIME,
        .steered_rate = change[2] / KG_SAMPLE_TIME - unsteered,
        .unsteered_rate = unsteered,
        .most_stray = (kg_estimator_is_aloft(estimator) ? KG_ALOFT_STRAY : 1) * KG_MOST_STRAY,
        .reaction_time = parameters->delay + parameters->lag + downward / turn_change(parameters),
        .fastest_turn = kg_min(
            kg_abs(parameters->gain) * KG_STEERING_LIMIT, KG_MATH(sqrt)(turn_change(parameters))),
        .path_lowest = path->lowest,
        .path_turn_rate = kg_path_turn_rate(path),
        .path_period = path->duration,
        .is_saturated = kg_abs(actuator->sent) > KG_AT_STOP * KG_STEERING_LIMIT,
        .is_seen_well = readings->status == KG_OK,
    };
    return flight;
}

kg_real kg_safer_way_up(const kg_estimator *estimator, const kg_actuator *actuator)
{
    const kg_parameters *parameters = &estimator->conditions.parameters;
    const kg_real turn = parameters->gain * kg_actuator_position(actuator);
    const kg_real ahead =
        estimator->motion[KG_HEADING] + (parameters->delay + parameters->lag) * turn;
    return kg_way_up(ahead, turn, turn_change(parameters));
}
