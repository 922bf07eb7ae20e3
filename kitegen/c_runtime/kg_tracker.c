/* The inner loop: predictor feedback on the heading, and its tuning. */
#include "kg_internal.h"

/* l_r t_d. It is constant, except for delays so short that the loop gain is capped. */
static kg_real rate_limit_times_delay(kg_real delay)
{
    kg_real product = kg_schedule_product[0];
    for (int i = 1; i < KG_SCHEDULE_LENGTH && delay > kg_schedule_delay[i - 1]; i++) {
        const kg_real width = kg_schedule_delay[i] - kg_schedule_delay[i - 1];
        const kg_real share = kg_min((delay - kg_schedule_delay[i - 1]) / width, 1);
        product += share * (kg_schedule_product[i] - product);
    }
    return product;
}

kg_tuning kg_tune(const kg_parameters *parameters)
{
    const kg_real delay = parameters->delay;
    const kg_real samples = delay / KG_SAMPLE_TIME;
    kg_tuning tuning;
    tuning.tracking_gain =
        kg_min(KG_LOOP_GAIN_DELAY / delay, KG_MAX_LOOP_GAIN) / parameters->gain;
    tuning.rate_limit = kg_min(rate_limit_times_delay(delay) / delay, KG_MAX_RATE);
    tuning.delay_samples = (int)samples;
    tuning.delay_fraction = samples - (kg_real)tuning.delay_samples;
    return tuning;
}

/* The past of a kite that has held one heading. */
void kg_history_fill(kg_history *history, kg_real command)
{
    kg_real terms[KG_HEADING_TERMS];
    kg_model_heading_terms(command, terms);
    for (int slot = 0; slot < KG_HISTORY; slot++) {
        memcpy(history->command[slot], terms, sizeof terms);
        history->steering[slot] = 0;
    }
    history->newest = 0;
}

void kg_history_push(kg_history *history, kg_real command, kg_real steering)
{
    history->newest = kg_history_slot(history, KG_HISTORY - 1);
    kg_model_heading_terms(command, history->command[history->newest]);
    history->steering[history->newest] = steering;
}

/* The sum of the steering that the kite has yet to feel. Summed afresh, so it cannot drift.
 */
static kg_real steering_in_transit(const kg_history *history, const kg_tuning *tuning)
{
    const int oldest = kg_history_slot(history, tuning->delay_samples);
    kg_real sum = tuning->delay_fraction * history->steering[oldest];
    for (int age = tuning->delay_samples - 1; age >= 0; age--) {
        sum += history->steering[kg_history_slot(history, age)];
    }
    return sum;
}

/* steering = C0 (command - the heading one delay ahead) */
kg_real kg_track(const kg_history *history, const kg_tuning *tuning, kg_real steering_gain,
    kg_real heading, kg_real command)
{
    const kg_real turn =
        KG_SAMPLE_TIME * steering_gain * steering_in_transit(history, tuning);
    const kg_real steering = tuning->tracking_gain * (command - (heading + turn));
    return kg_clamp(steering, -KG_STEERING_LIMIT, KG_STEERING_LIMIT);
}
