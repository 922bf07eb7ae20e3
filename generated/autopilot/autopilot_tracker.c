#include "autopilot_tracker.h"

/* 1/s: the least of what the delay, the actuator's speed and the noise allow. */
static autopilot_real loop_gain(const autopilot_parameters *parameters, autopilot_real heading_spread)
{
    const autopilot_real gain = autopilot_abs(parameters->gain);
    const autopilot_real slowness = parameters->delay + parameters->lag + AUTOPILOT_STAGE_TIME;
    const autopilot_real by_delay = autopilot_min(AUTOPILOT_LOOP_GAIN_DELAY, 1) / slowness;
    const autopilot_real by_speed = AUTOPILOT_MATH(sqrt)(gain * AUTOPILOT_STEERING_RATE_LIMIT / AUTOPILOT_TRACKED_ERROR);
    const autopilot_real by_noise = AUTOPILOT_NOISE_SHARE * gain * AUTOPILOT_STEERING_LIMIT / heading_spread;
    return autopilot_min(by_noise, autopilot_min(by_speed, by_delay));
}

/* A move that takes all the speed that a plan may use is made at the actuator's full speed. */
static autopilot_real hurried(autopilot_real move)
{
    const autopilot_real half = AUTOPILOT_PLANNED_SPEED * AUTOPILOT_STEERING_RATE_LIMIT * AUTOPILOT_STAGE_TIME / 2;
    return move + 2 * (1 / AUTOPILOT_PLANNED_SPEED - 1) * (move - autopilot_clamp(move, -half, half));
}

void autopilot_tracker_take(autopilot_tracker *tracker, const autopilot_guidance *guidance,
    const autopilot_conditions *conditions, autopilot_real heading_spread)
{
    const autopilot_stage *first = &guidance->qp.stage[0];
    const autopilot_outlook *ahead = &guidance->start;
    const autopilot_real gain = guidance->gain;
    autopilot_real turned = guidance->point[1][AUTOPILOT_HEADING] - ahead->point[AUTOPILOT_HEADING];
    const autopilot_real previous = guidance->qp.previous_command, next = guidance->plan[0];
    turned += first->b[AUTOPILOT_HEADING] * (next - first->command);

    tracker->steering[0] = previous / gain;
    tracker->steering[1] = tracker->steering[0] + hurried((next - previous) / gain);
    tracker->heading[0] = ahead->point[AUTOPILOT_HEADING];
    tracker->heading[1] = AUTOPILOT_STAGE_TIME * ahead->turning.rate;
    tracker->heading[2] = turned - tracker->heading[1];
    tracker->gain =
        loop_gain(&conditions->parameters, heading_spread) / (gain * ahead->turning.gain_factor);
    if (!autopilot_is_finite(tracker->heading[2] * tracker->gain)) { /* The model has no answer here. */
        tracker->heading[1] = tracker->heading[2] = tracker->gain = 0;
    }
}

autopilot_real autopilot_tracker_heading(const autopilot_tracker *tracker)
{
    const autopilot_real share = (autopilot_real)tracker->age * AUTOPILOT_SAMPLE_TIME / AUTOPILOT_STAGE_TIME;
    return tracker->heading[0] + share * (tracker->heading[1] + share * tracker->heading[2]);
}

autopilot_real autopilot_track(autopilot_tracker *tracker, autopilot_real heading_ahead)
{
    const autopilot_real error = autopilot_unwrap(autopilot_tracker_heading(tracker) - heading_ahead, 0);
    const autopilot_real share = (autopilot_real)++tracker->age * AUTOPILOT_SAMPLE_TIME / AUTOPILOT_STAGE_TIME;
    const autopilot_real planned =
        tracker->steering[0] + share * (tracker->steering[1] - tracker->steering[0]);
    /* Feedback gets only the speed that the plan leaves. The rate limit would clip its noise on
     * one side, and so slow an actuator that is needed at full speed. */
    const autopilot_real spare = AUTOPILOT_STEERING_RATE_LIMIT * AUTOPILOT_STAGE_TIME -
        autopilot_abs(tracker->steering[1] - tracker->steering[0]);
    const autopilot_real most = share * autopilot_max(spare, 0);
    return planned + autopilot_clamp(tracker->gain * error, -most, most);
}
