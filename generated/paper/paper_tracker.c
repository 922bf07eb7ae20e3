#include "paper_tracker.h"

#include "paper_model.h"

/* The heading one delay ahead. */
paper_real paper_predict_heading(
    const paper_history *history, const paper_tuning *tuning, paper_real steering_gain, paper_real heading)
{
    const paper_real turn = PAPER_SAMPLE_TIME * steering_gain * paper_history_in_transit(history, tuning);
    return heading + turn;
}

/* steering = C0 (command - predicted heading) + turn rate / K, within the actuator's limits */
paper_real paper_track(const paper_history *history, const paper_tuning *tuning, paper_real steering_gain,
    paper_real heading_error, paper_real turn_rate)
{
    paper_real feedback = tuning->tracking_gain * heading_error;
    if (PAPER_STEERING_RATE_LIMIT < PAPER_UNBOUNDED) {
        /* Steer no further than the actuator can return from before the error reaches zero. */
        const paper_real most =
            PAPER_MATH(sqrt)(2 * PAPER_STEERING_RATE_LIMIT * paper_abs(heading_error / steering_gain));
        feedback = paper_clamp(feedback, -most, most);
    }
    const paper_real last = paper_history_sent(history);
    const paper_real reach = PAPER_STEERING_RATE_LIMIT * PAPER_SAMPLE_TIME;
    const paper_real steering =
        paper_clamp(feedback + turn_rate / steering_gain, last - reach, last + reach);
    return paper_clamp(steering, -PAPER_STEERING_LIMIT, PAPER_STEERING_LIMIT);
}
