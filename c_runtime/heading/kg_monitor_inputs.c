#include "kg_monitor_inputs.h"

#include "kg_tracker.h"

static kg_real turn_change(const kg_adaptation *adaptation)
{
    return kg_abs(adaptation->conditions.parameters.gain) * KG_STEERING_RATE_LIMIT;
}

kg_flight kg_monitor_inputs(const kg_estimator *estimator, const kg_adaptation *adaptation,
    const kg_history *history, const kg_readings *readings)
{
    const kg_parameters *parameters = &adaptation->conditions.parameters;
    const kg_path *path = &adaptation->path;
    const kg_real *change = estimator->expected.change;
    const kg_real sent = kg_history_sent(history), sine = kg_sin(estimator->heading);
    const kg_real across = change[1] * kg_cos(estimator->state[0]);
    /* The history includes the sag as equivalent steering, so it is subtracted here. */
    const kg_real sag = adaptation->sag * sine, sag_in_history = KG_CANCEL_SAG ? sag : 0;
    const kg_real felt =
        kg_history_felt(history, &adaptation->tuning, kg_history_sent_and_sag(history), 0);
    const kg_real period = (kg_real)path->length * KG_SAMPLE_TIME;
    const kg_real fastest = KG_RECOVERY_TURN * adaptation->tuning.rate_limit;
    const kg_flight flight = {
        .theta = estimator->state[0],
        .aside = estimator->state[1] - kg_path_centre(path)[1],
        .heading = estimator->heading,
        .climb_rate = change[0] / KG_SAMPLE_TIME,
        .side_rate = across / KG_SAMPLE_TIME,
        .steered_rate = parameters->gain * felt - sag_in_history,
        .unsteered_rate = sag,
        .most_stray = KG_MOST_STRAY,
        .reaction_time =
            parameters->delay + kg_max(parameters->gain * sent * sine, 0) / turn_change(adaptation),
        .fastest_turn = kg_min(kg_abs(parameters->gain) * KG_STEERING_LIMIT, fastest),
        .path_lowest = path->lowest,
        .path_turn_rate = KG_TWO_PI * path->figure.amplitude / period,
        .path_period = period,
        .is_saturated = kg_abs(sent) > KG_AT_STOP * KG_STEERING_LIMIT ||
            kg_abs(history->change) > KG_AT_STOP * KG_STEERING_RATE_LIMIT * KG_SAMPLE_TIME,
        .is_seen_well = readings->status == KG_OK,
    };
    return flight;
}

kg_real kg_safer_way_up(
    const kg_estimator *estimator, const kg_adaptation *adaptation, const kg_history *history)
{
    const kg_real gain = adaptation->conditions.parameters.gain;
    const kg_real ahead =
        kg_predict_heading(history, &adaptation->tuning, gain, estimator->heading);
    return kg_way_up(ahead, gain * kg_history_sent(history), turn_change(adaptation));
}
