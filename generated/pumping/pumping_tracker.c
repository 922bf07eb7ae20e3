#include "pumping_tracker.h"

/* 1/s: the least of what the delay, the actuator's speed and the noise allow. */
static pumping_real loop_gain(const pumping_parameters *parameters, pumping_real heading_spread)
{
    const pumping_real gain = pumping_abs(parameters->gain);
    const pumping_real slowness = parameters->delay + parameters->lag + PUMPING_STAGE_TIME;
    const pumping_real by_delay = pumping_min(PUMPING_LOOP_GAIN_DELAY, 1) / slowness;
    const pumping_real by_speed = PUMPING_MATH(sqrt)(gain * PUMPING_STEERING_RATE_LIMIT / PUMPING_TRACKED_ERROR);
    const pumping_real by_noise = PUMPING_NOISE_SHARE * gain * PUMPING_STEERING_LIMIT / heading_spread;
    return pumping_min(by_noise, pumping_min(by_speed, by_delay));
}

/* A move that takes all the speed that a plan may use is made at the actuator's full speed. */
static pumping_real hurried(pumping_real move)
{
    const pumping_real half = PUMPING_PLANNED_SPEED * PUMPING_STEERING_RATE_LIMIT * PUMPING_STAGE_TIME / 2;
    return move + 2 * (1 / PUMPING_PLANNED_SPEED - 1) * (move - pumping_clamp(move, -half, half));
}

void pumping_tracker_take(pumping_tracker *tracker, const pumping_guidance *guidance,
    const pumping_conditions *conditions, pumping_real heading_spread)
{
    const pumping_stage *first = &guidance->qp.stage[0];
    const pumping_outlook *ahead = &guidance->start;
    const pumping_real gain = guidance->gain;
    pumping_real turned = guidance->point[1][PUMPING_HEADING] - ahead->point[PUMPING_HEADING];
    const pumping_real previous = guidance->qp.previous_command, next = guidance->plan[0];
    turned += first->b[PUMPING_HEADING] * (next - first->command);

    tracker->steering[0] = previous / gain;
    tracker->steering[1] = tracker->steering[0] + hurried((next - previous) / gain);
    tracker->heading[0] = ahead->point[PUMPING_HEADING];
    tracker->heading[1] = PUMPING_STAGE_TIME * ahead->turning.rate;
    tracker->heading[2] = turned - tracker->heading[1];
    tracker->gain =
        loop_gain(&conditions->parameters, heading_spread) / (gain * ahead->turning.gain_factor);
    if (!pumping_is_finite(tracker->heading[2] * tracker->gain)) { /* The model has no answer here. */
        tracker->heading[1] = tracker->heading[2] = tracker->gain = 0;
    }
}

pumping_real pumping_tracker_heading(const pumping_tracker *tracker)
{
    const pumping_real share = (pumping_real)tracker->age * PUMPING_SAMPLE_TIME / PUMPING_STAGE_TIME;
    return tracker->heading[0] + share * (tracker->heading[1] + share * tracker->heading[2]);
}

pumping_real pumping_track(pumping_tracker *tracker, pumping_real heading_ahead)
{
    const pumping_real error = pumping_unwrap(pumping_tracker_heading(tracker) - heading_ahead, 0);
    const pumping_real share = (pumping_real)++tracker->age * PUMPING_SAMPLE_TIME / PUMPING_STAGE_TIME;
    const pumping_real planned =
        tracker->steering[0] + share * (tracker->steering[1] - tracker->steering[0]);
    /* Feedback gets only the speed that the plan leaves. The rate limit would clip its noise on
     * one side, and so slow an actuator that is needed at full speed. */
    const pumping_real spare = PUMPING_STEERING_RATE_LIMIT * PUMPING_STAGE_TIME -
        pumping_abs(tracker->steering[1] - tracker->steering[0]);
    const pumping_real most = share * pumping_max(spare, 0);
    return planned + pumping_clamp(tracker->gain * error, -most, most);
}
