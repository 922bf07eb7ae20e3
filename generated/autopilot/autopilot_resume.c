#include "autopilot_resume.h"

#include "autopilot_outer_loop.h"
#include "autopilot_predictor.h"
#include "autopilot_shared.h"

void autopilot_resume_summarise(const autopilot_controller *controller, autopilot_summary *summary)
{
    const autopilot_actuator *actuator = &controller->actuator;
    autopilot_outage_summarise((const autopilot_real *)controller->estimator.covariance, &controller->monitor,
        &controller->mailbox, summary);
    for (int knot = 0; knot < AUTOPILOT_PAST_KNOTS; knot++) {
        const int slot = actuator->newest - autopilot_knot_age(knot);
        summary->steering[knot] = actuator->position[slot < 0 ? slot + AUTOPILOT_HISTORY : slot];
    }
    summary->order = (uint8_t)autopilot_shared_load(&controller->orders.order);
}

AUTOPILOT_RARE void autopilot_resume_clear(autopilot_controller *controller)
{
    const autopilot_conditions conditions = autopilot_nominal_conditions(autopilot_default_parameters());
    autopilot_cascade_clear(controller, &conditions, false);
}

/* One flight round the figure gives its points. A new one is then planned from it. */
static AUTOPILOT_RARE void resume_path(autopilot_controller *controller)
{
    autopilot_path *path = &controller->path;
    autopilot_real motion[AUTOPILOT_QP_STATES] = {0};
    memcpy(motion, path->figure.start, sizeof path->figure.start);
    path->lowest = motion[0];
    path->duration = 0;
    for (int index = 0; index < AUTOPILOT_PATH_POINTS; index++) {
        const autopilot_real half_way = ((autopilot_real)index + AUTOPILOT_REAL(0.5)) / AUTOPILOT_PATH_POINTS;
        autopilot_glide glide;
        memcpy(path->point[index], motion, sizeof path->point[index]);
        path->lowest = autopilot_min(motion[0], path->lowest);
        motion[AUTOPILOT_HEADING] = autopilot_path_heading(path, half_way);
        autopilot_model_glide(&path->conditions, motion, autopilot_path_bend(path, half_way) / path->period,
            path->period / AUTOPILOT_PATH_POINTS, &glide);
        path->pace[index] = glide.gain_factor / path->period;
        path->duration += 1 / (AUTOPILOT_PATH_POINTS * path->pace[index]);
        memcpy(motion, glide.next, sizeof path->point[index]);
    }
    memset(&controller->planner, 0, sizeof controller->planner);
    controller->planner.is_outdated = true;
}

static AUTOPILOT_RARE void resume_winch(
    autopilot_controller *controller, const autopilot_summary *summary, autopilot_outage outage)
{
    (void)controller, (void)summary, (void)outage;
#ifdef AUTOPILOT_REEL_MONITOR_OF
    if (!AUTOPILOT_REEL_MONITOR_OF(controller)->has_failed) { /* The line has run on unseen. */
        *AUTOPILOT_REEL_MONITOR_OF(controller) = (autopilot_reel_monitor){.has_failed = false};
    }
#endif
}

static AUTOPILOT_RARE void resume_estimates(
    autopilot_controller *controller, const autopilot_summary *summary, autopilot_outage outage)
{
    autopilot_estimator *estimator = &controller->estimator;
    autopilot_actuator *actuator = &controller->actuator;
    autopilot_outage_resume_filter(summary, outage, estimator->covariance, &estimator->expected);
    estimator->sensor_rate.age = AUTOPILOT_BELIEVE_AFTER; /* The gap says nothing of the sensor's rate. */

    actuator->newest = AUTOPILOT_HISTORY - 1;
    for (int age = 0; age < AUTOPILOT_HISTORY; age++) {
        actuator->position[actuator->newest - age] = outage.is_long
            ? autopilot_clamp(actuator->sent, -AUTOPILOT_STEERING_LIMIT, AUTOPILOT_STEERING_LIMIT)
            : autopilot_between_knots(summary->steering, age, AUTOPILOT_PAST_STRIDE);
    }
    for (int missed = 0; missed < outage.samples && controller->mode != AUTOPILOT_MODE_STARTING;
        missed++) {
        autopilot_actuator_move(actuator, estimator->conditions.parameters.lag);
        autopilot_estimator_advance(estimator, actuator);
    }
}

/*
 * No budget of work binds this plan, so the first step has a good one to start from. That step
 * plans anew, since it will know where the kite has got to.
 */
static AUTOPILOT_RARE void resume_plan(autopilot_controller *controller)
{
    if (controller->mode != AUTOPILOT_MODE_STARTING) {
        autopilot_outlook ahead;
        int iterations;
        controller->tracker.age = AUTOPILOT_INTERVAL;
        autopilot_look_ahead(&controller->estimator, &controller->actuator, &ahead);
        autopilot_outer_loop_step(controller, &ahead, &iterations, NULL);
        controller->tracker.age = AUTOPILOT_INTERVAL;
    }
}

AUTOPILOT_RARE void autopilot_resume_flight(
    autopilot_controller *controller, const autopilot_summary *summary, autopilot_outage outage)
{
    autopilot_set_mode(controller, summary->order);
    autopilot_outage_resume_watch(
        summary, outage, &controller->screen, &controller->monitor, &controller->mailbox);
    resume_winch(controller, summary, outage);
    resume_estimates(controller, summary, outage);
    resume_path(controller);
    resume_plan(controller);
}
