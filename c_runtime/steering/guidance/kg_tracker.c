#include "kg_tracker.h"

/* 1/s: the least of what the delay, the actuator's speed and the noise allow. */
static kg_real loop_gain(const kg_parameters *parameters, kg_real heading_spread)
{
    const kg_real gain = kg_abs(parameters->gain);
    const kg_real slowness = parameters->delay + parameters->lag + KG_STAGE_TIME;
    const kg_real by_delay = kg_min(KG_LOOP_GAIN_DELAY, 1) / slowness;
    const kg_real by_speed = KG_MATH(sqrt)(gain * KG_STEERING_RATE_LIMIT / KG_TRACKED_ERROR);
    const kg_real by_noise = KG_NOISE_SHARE * gain * KG_STEERING_LIMIT / heading_spread;
    return kg_min(by_noise, kg_min(by_speed, by_delay));
}

/* A move that takes all the speed that a plan may use is made at the actuator's full speed. */
static kg_real hurried(kg_real move)
{
    const kg_real half = KG_PLANNED_SPEED * KG_STEERING_RATE_LIMIT * KG_STAGE_TIME / 2;
    return move + 2 * (1 / KG_PLANNED_SPEED - 1) * (move - kg_clamp(move, -half, half));
}

void kg_tracker_take(kg_tracker *tracker, const kg_guidance *guidance,
    const kg_conditions *conditions, kg_real heading_spread)
{
    const kg_stage *first = &guidance->qp.stage[0];
    const kg_outlook *ahead = &guidance->start;
    const kg_real gain = guidance->gain;
    kg_real turned = guidance->point[1][KG_HEADING] - ahead->point[KG_HEADING];
#if KG_HAS_INPUTS
    const kg_real previous = guidance->qp.limits[0].previous_command, next = guidance->plan[0][0];
    kg_real deviation[KG_QP_STATES + KG_INPUTS] = {0}, rows[KG_ROWS];
    for (int i = 0; i < KG_INPUTS; i++) {
        deviation[KG_QP_STATES + i] = guidance->plan[i][0] - first->command[i];
    }
    kg_stage_forward(first, deviation, rows);
    turned += deviation[KG_HEADING];
#else
    const kg_real previous = guidance->qp.previous_command, next = guidance->plan[0];
    turned += first->b[KG_HEADING] * (next - first->command);
#endif

    tracker->steering[0] = previous / gain;
    tracker->steering[1] = tracker->steering[0] + hurried((next - previous) / gain);
    tracker->heading[0] = ahead->point[KG_HEADING];
    tracker->heading[1] = KG_STAGE_TIME * ahead->turning.rate;
    tracker->heading[2] = turned - tracker->heading[1];
    tracker->gain =
        loop_gain(&conditions->parameters, heading_spread) / (gain * ahead->turning.gain_factor);
    if (!kg_is_finite(tracker->heading[2] * tracker->gain)) { /* The model has no answer here. */
        tracker->heading[1] = tracker->heading[2] = tracker->gain = 0;
    }
}

kg_real kg_tracker_heading(const kg_tracker *tracker)
{
    const kg_real share = (kg_real)tracker->age * KG_SAMPLE_TIME / KG_STAGE_TIME;
    return tracker->heading[0] + share * (tracker->heading[1] + share * tracker->heading[2]);
}

kg_real kg_track(kg_tracker *tracker, kg_real heading_ahead)
{
    const kg_real error = kg_unwrap(kg_tracker_heading(tracker) - heading_ahead, 0);
    const kg_real share = (kg_real)++tracker->age * KG_SAMPLE_TIME / KG_STAGE_TIME;
    const kg_real planned =
        tracker->steering[0] + share * (tracker->steering[1] - tracker->steering[0]);
    /* Feedback gets only the speed that the plan leaves. The rate limit would clip its noise on
     * one side, and so slow an actuator that is needed at full speed. */
    const kg_real spare = KG_STEERING_RATE_LIMIT * KG_STAGE_TIME -
        kg_abs(tracker->steering[1] - tracker->steering[0]);
    const kg_real most = share * kg_max(spare, 0);
    return planned + kg_clamp(tracker->gain * error, -most, most);
}
