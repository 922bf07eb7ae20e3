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

/* The fastest that the actuator can turn the kite, and swing it through a figure of eight. */
static kg_real actuator_rate_limit(kg_real steering_gain)
{
    const kg_real gain = KG_STEERING_SHARE * kg_abs(steering_gain);
    const kg_real by_rate = KG_MATH(sqrt)(gain * KG_PLAN_FIRST_AMPLITUDE * KG_STEERING_RATE_LIMIT);
    return kg_min(gain * KG_STEERING_LIMIT, by_rate);
}

kg_tuning kg_tune(const kg_parameters *parameters)
{
    const kg_real delay = parameters->delay;
    const kg_real samples = delay / KG_SAMPLE_TIME;
    kg_tuning tuning;
    tuning.tracking_gain = kg_min(KG_LOOP_GAIN_DELAY / delay, KG_MAX_LOOP_GAIN) / parameters->gain;
    tuning.rate_limit = kg_min(rate_limit_times_delay(delay) / delay, KG_MAX_RATE);
    tuning.rate_limit = kg_min(tuning.rate_limit, actuator_rate_limit(parameters->gain));
    tuning.delay_samples = (int)samples;
    tuning.delay_fraction = samples - (kg_real)tuning.delay_samples;
    return tuning;
}

/* As if this heading had always been commanded. The steering stays what it was. */
void kg_history_fill(kg_history *history, kg_real command)
{
    kg_real terms[KG_HEADING_TERMS];
    kg_model_heading_terms(command, terms);
    for (int slot = 0; slot < KG_HISTORY; slot++) {
        memcpy(history->command[slot], terms, sizeof terms);
    }
}

/* The sag is kept as so much more steering, so that every prediction allows for it. */
void kg_history_push(kg_history *history, kg_real command, kg_real steering, kg_real sag_steering)
{
    history->newest = kg_history_slot(history, KG_HISTORY - 1);
    kg_model_heading_terms(command, history->command[history->newest]);
    history->steering[history->newest] = steering + sag_steering;
    history->sag_steering = sag_steering;
}

/* The sum of the steering that the kite has yet to feel. Summed afresh, so it cannot drift. */
static kg_real steering_in_transit(const kg_history *history, const kg_tuning *tuning)
{
    const int oldest = kg_history_slot(history, tuning->delay_samples);
    kg_real sum = tuning->delay_fraction * history->steering[oldest];
    for (int age = tuning->delay_samples - 1; age >= 0; age--) {
        sum += history->steering[kg_history_slot(history, age)];
    }
    return sum;
}

/* The steering that the kite feels `ahead` samples on, if `newest` is sent from now on. */
kg_real kg_felt_steering(
    const kg_history *history, const kg_tuning *tuning, kg_real newest, int ahead)
{
    const int age = tuning->delay_samples - ahead;
    const kg_real newer = age > 0 ? history->steering[kg_history_slot(history, age)] : newest;
    const kg_real older = age >= 0 ? history->steering[kg_history_slot(history, age + 1)] : newest;
    return newer + tuning->delay_fraction * (older - newer);
}

/* The heading one delay ahead. */
kg_real kg_predict_heading(
    const kg_history *history, const kg_tuning *tuning, kg_real steering_gain, kg_real heading)
{
    const kg_real turn = KG_SAMPLE_TIME * steering_gain * steering_in_transit(history, tuning);
    return heading + turn;
}

/* steering = C0 (command - predicted heading) + turn rate / K, within the actuator's limits */
kg_real kg_track(const kg_history *history, const kg_tuning *tuning, kg_real steering_gain,
    kg_real heading_error, kg_real turn_rate)
{
    kg_real feedback = tuning->tracking_gain * heading_error;
    if (KG_STEERING_RATE_LIMIT < KG_UNBOUNDED) {
        /* No more than the actuator can take back before the error is gone. */
        const kg_real most =
            KG_MATH(sqrt)(2 * KG_STEERING_RATE_LIMIT * kg_abs(heading_error / steering_gain));
        feedback = kg_clamp(feedback, -most, most);
    }
    const kg_real last = kg_history_sent(history);
    const kg_real reach = KG_STEERING_RATE_LIMIT * KG_SAMPLE_TIME;
    const kg_real steering =
        kg_clamp(feedback + turn_rate / steering_gain, last - reach, last + reach);
    return kg_clamp(steering, -KG_STEERING_LIMIT, KG_STEERING_LIMIT);
}
