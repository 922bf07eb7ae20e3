/* The inner loop: predictor feedback on the heading, and its tuning. */
#include "paper_internal.h"

/* l_r t_d. It is constant, except for delays so short that the loop gain is capped. */
static paper_real rate_limit_times_delay(paper_real delay)
{
    paper_real product = paper_schedule_product[0];
    for (int i = 1; i < PAPER_SCHEDULE_LENGTH && delay > paper_schedule_delay[i - 1]; i++) {
        const paper_real width = paper_schedule_delay[i] - paper_schedule_delay[i - 1];
        const paper_real share = paper_min((delay - paper_schedule_delay[i - 1]) / width, 1);
        product += share * (paper_schedule_product[i] - product);
    }
    return product;
}

/* The fastest that the actuator can turn the kite, and swing it through a figure of eight. */
static paper_real actuator_rate_limit(paper_real steering_gain)
{
    const paper_real gain = PAPER_STEERING_SHARE * paper_abs(steering_gain);
    const paper_real by_rate = PAPER_MATH(sqrt)(gain * PAPER_PLAN_FIRST_AMPLITUDE * PAPER_STEERING_RATE_LIMIT);
    return paper_min(gain * PAPER_STEERING_LIMIT, by_rate);
}

paper_tuning paper_tune(const paper_parameters *parameters)
{
    const paper_real delay = parameters->delay;
    const paper_real samples = delay / PAPER_SAMPLE_TIME;
    paper_tuning tuning;
    tuning.tracking_gain = paper_min(PAPER_LOOP_GAIN_DELAY / delay, PAPER_MAX_LOOP_GAIN) / parameters->gain;
    tuning.rate_limit = paper_min(rate_limit_times_delay(delay) / delay, PAPER_MAX_RATE);
    tuning.rate_limit = paper_min(tuning.rate_limit, actuator_rate_limit(parameters->gain));
    tuning.delay_samples = (int)samples;
    tuning.delay_fraction = samples - (paper_real)tuning.delay_samples;
    return tuning;
}

/* As if this heading had always been commanded. The steering stays what it was. */
void paper_history_fill(paper_history *history, paper_real command)
{
    paper_real terms[PAPER_HEADING_TERMS];
    paper_model_heading_terms(command, terms);
    for (int slot = 0; slot < PAPER_HISTORY; slot++) {
        memcpy(history->command[slot], terms, sizeof terms);
    }
}

/* The sag is kept as so much more steering, so that every prediction allows for it. */
void paper_history_push(paper_history *history, paper_real command, paper_real steering, paper_real sag_steering)
{
    history->newest = paper_history_slot(history, PAPER_HISTORY - 1);
    paper_model_heading_terms(command, history->command[history->newest]);
    history->steering[history->newest] = steering + sag_steering;
    history->sag_steering = sag_steering;
}

/* The sum of the steering that the kite has yet to feel. Summed afresh, so it cannot drift. */
static paper_real steering_in_transit(const paper_history *history, const paper_tuning *tuning)
{
    const int oldest = paper_history_slot(history, tuning->delay_samples);
    paper_real sum = tuning->delay_fraction * history->steering[oldest];
    for (int age = tuning->delay_samples - 1; age >= 0; age--) {
        sum += history->steering[paper_history_slot(history, age)];
    }
    return sum;
}

/* The steering that the kite feels `ahead` samples on, if `newest` is sent from now on. */
paper_real paper_felt_steering(
    const paper_history *history, const paper_tuning *tuning, paper_real newest, int ahead)
{
    const int age = tuning->delay_samples - ahead;
    const paper_real newer = age > 0 ? history->steering[paper_history_slot(history, age)] : newest;
    const paper_real older = age >= 0 ? history->steering[paper_history_slot(history, age + 1)] : newest;
    return newer + tuning->delay_fraction * (older - newer);
}

/* The heading one delay ahead. */
paper_real paper_predict_heading(
    const paper_history *history, const paper_tuning *tuning, paper_real steering_gain, paper_real heading)
{
    const paper_real turn = PAPER_SAMPLE_TIME * steering_gain * steering_in_transit(history, tuning);
    return heading + turn;
}

/* steering = C0 (command - predicted heading) + turn rate / K, within the actuator's limits */
paper_real paper_track(const paper_history *history, const paper_tuning *tuning, paper_real steering_gain,
    paper_real heading_error, paper_real turn_rate)
{
    paper_real feedback = tuning->tracking_gain * heading_error;
    if (PAPER_STEERING_RATE_LIMIT < PAPER_UNBOUNDED) {
        /* No more than the actuator can take back before the error is gone. */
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
