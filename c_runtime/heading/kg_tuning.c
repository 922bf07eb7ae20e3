#include "kg_tuning.h"

#include "kg_model.h"
#include "kg_shooting.h"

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
    const kg_real by_rate = KG_MATH(sqrt)(gain * KG_FIRST_AMPLITUDE * KG_STEERING_RATE_LIMIT);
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
    tuning.most_steering = KG_LARGEST_ERROR * kg_abs(tuning.tracking_gain);
    tuning.delay_samples = (int)samples;
    tuning.delay_fraction = samples - (kg_real)tuning.delay_samples;
    return tuning;
}
