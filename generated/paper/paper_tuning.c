#include "paper_tuning.h"

#include "paper_model.h"
#include "paper_shooting.h"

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
    const paper_real by_rate = PAPER_MATH(sqrt)(gain * PAPER_FIRST_AMPLITUDE * PAPER_STEERING_RATE_LIMIT);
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
    tuning.most_steering = PAPER_LARGEST_ERROR * paper_abs(tuning.tracking_gain);
    tuning.delay_samples = (int)samples;
    tuning.delay_fraction = samples - (paper_real)tuning.delay_samples;
    return tuning;
}
