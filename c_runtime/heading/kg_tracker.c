#include "kg_tracker.h"

#include "kg_model.h"

/* The heading one delay ahead. */
kg_real kg_predict_heading(
    const kg_history *history, const kg_tuning *tuning, kg_real steering_gain, kg_real heading)
{
    const kg_real turn = KG_SAMPLE_TIME * steering_gain * kg_history_in_transit(history, tuning);
    return heading + turn;
}

/* steering = C0 (command - predicted heading) + turn rate / K, within the actuator's limits */
kg_real kg_track(const kg_history *history, const kg_tuning *tuning, kg_real steering_gain,
    kg_real heading_error, kg_real turn_rate)
{
    kg_real feedback = tuning->tracking_gain * heading_error;
    if (KG_STEERING_RATE_LIMIT < KG_UNBOUNDED) {
        /* Steer no further than the actuator can return from before the error reaches zero. */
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
