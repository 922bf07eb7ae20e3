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

paper_tuning paper_tune(const paper_parameters *parameters)
{
    const paper_real delay = parameters->delay;
    const paper_real samples = delay / PAPER_SAMPLE_TIME;
    paper_tuning tuning;
    tuning.tracking_gain =
        paper_min(PAPER_LOOP_GAIN_DELAY / delay, PAPER_MAX_LOOP_GAIN) / parameters->gain;
    tuning.rate_limit = paper_min(rate_limit_times_delay(delay) / delay, PAPER_MAX_RATE);
    tuning.delay_samples = (int)samples;
    tuning.delay_fraction = samples - (paper_real)tuning.delay_samples;
    return tuning;
}

/* The past of a kite that has held one heading. */
void paper_history_fill(paper_history *history, paper_real command)
{
    paper_real terms[PAPER_HEADING_TERMS];
    paper_model_heading_terms(command, terms);
    for (int slot = 0; slot < PAPER_HISTORY; slot++) {
        memcpy(history->command[slot], terms, sizeof terms);
        history->steering[slot] = 0;
    }
    history->newest = 0;
}

void paper_history_push(paper_history *history, paper_real command, paper_real steering)
{
    history->newest = paper_history_slot(history, PAPER_HISTORY - 1);
    paper_model_heading_terms(command, history->command[history->newest]);
    history->steering[history->newest] = steering;
}

/* The sum of the steering that the kite has yet to feel. Summed afresh, so it cannot drift.
 */
static paper_real steering_in_transit(const paper_history *history, const paper_tuning *tuning)
{
    const int oldest = paper_history_slot(history, tuning->delay_samples);
    paper_real sum = tuning->delay_fraction * history->steering[oldest];
    for (int age = tuning->delay_samples - 1; age >= 0; age--) {
        sum += history->steering[paper_history_slot(history, age)];
    }
    return sum;
}

/* steering = C0 (command - the heading one delay ahead) */
paper_real paper_track(const paper_history *history, const paper_tuning *tuning, paper_real steering_gain,
    paper_real heading, paper_real command)
{
    const paper_real turn =
        PAPER_SAMPLE_TIME * steering_gain * steering_in_transit(history, tuning);
    const paper_real steering = tuning->tracking_gain * (command - (heading + turn));
    return paper_clamp(steering, -PAPER_STEERING_LIMIT, PAPER_STEERING_LIMIT);
}
