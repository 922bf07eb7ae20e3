#include "paper_monitor_inputs.h"

#include "paper_tracker.h"

static paper_real turn_change(const paper_adaptation *adaptation)
{
    return paper_abs(adaptation->conditions.parameters.gain) * PAPER_STEERING_RATE_LIMIT;
}

paper_flight paper_monitor_inputs(const paper_estimator *estimator, const paper_adaptation *adaptation,
    const paper_history *history, const paper_readings *readings)
{
    const paper_parameters *parameters = &adaptation->conditions.parameters;
    const paper_path *path = &adaptation->path;
    const paper_real *change = estimator->expected.change;
    const paper_real sent = paper_history_sent(history), sine = paper_sin(estimator->heading);
    const paper_real across = change[1] * paper_cos(estimator->state[0]);
    /* The history includes the sag as equivalent steering, so it is subtracted here. */
    const paper_real sag = adaptation->sag * sine, sag_in_history = PAPER_CANCEL_SAG ? sag : 0;
    const paper_real felt =
        paper_history_felt(history, &adaptation->tuning, paper_history_sent_and_sag(history), 0);
    const paper_real period = (paper_real)path->length * PAPER_SAMPLE_TIME;
    const paper_real fastest = PAPER_RECOVERY_TURN * adaptation->tuning.rate_limit;
    const paper_flight flight = {
        .theta = estimator->state[0],
        .aside = estimator->state[1] - paper_path_centre(path)[1],
        .heading = estimator->heading,
        .climb_rate = change[0] / PAPER_SAMPLE_TIME,
        .side_rate = across / PAPER_SAMPLE_TIME,
        .steered_rate = parameters->gain * felt - sag_in_history,
        .unsteered_rate = sag,
        .most_stray = PAPER_MOST_STRAY,
        .reaction_time =
            parameters->delay + paper_max(parameters->gain * sent * sine, 0) / turn_change(adaptation),
        .fastest_turn = paper_min(paper_abs(parameters->gain) * PAPER_STEERING_LIMIT, fastest),
        .path_lowest = path->lowest,
        .path_turn_rate = PAPER_TWO_PI * path->figure.amplitude / period,
        .path_period = period,
        .is_saturated = paper_abs(sent) > PAPER_AT_STOP * PAPER_STEERING_LIMIT ||
            paper_abs(history->change) > PAPER_AT_STOP * PAPER_STEERING_RATE_LIMIT * PAPER_SAMPLE_TIME,
        .is_seen_well = readings->status == PAPER_OK,
    };
    return flight;
}

paper_real paper_safer_way_up(
    const paper_estimator *estimator, const paper_adaptation *adaptation, const paper_history *history)
{
    const paper_real gain = adaptation->conditions.parameters.gain;
    const paper_real ahead =
        paper_predict_heading(history, &adaptation->tuning, gain, estimator->heading);
    return paper_way_up(ahead, gain * paper_history_sent(history), turn_change(adaptation));
}
