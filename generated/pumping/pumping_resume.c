#include "pumping_resume.h"

#include "pumping_outer_loop.h"
#include "pumping_predictor.h"
#include "pumping_shared.h"

#define PUMPING_WINCH_ORDER_OF(controller) (&(controller)->pumping.order)

void pumping_resume_summarise(const pumping_controller *controller, pumping_summary *summary)
{
    const pumping_actuator *actuator = &controller->actuator;
    pumping_outage_summarise((const pumping_real *)controller->estimator.covariance, &controller->monitor,
        &controller->mailbox, summary);
    for (int knot = 0; knot < PUMPING_PAST_KNOTS; knot++) {
        const int slot = actuator->newest - pumping_knot_age(knot);
        summary->steering[knot] = actuator->position[slot < 0 ? slot + PUMPING_HISTORY : slot];
    }
    summary->order = (uint8_t)pumping_shared_load(&controller->orders.order);
    const unsigned given = pumping_shared_load(&PUMPING_WINCH_ORDER_OF(controller)->given);
    summary->holds_drum = given % 2 != 0;
    summary->has_winch_order = given != PUMPING_WINCH_ORDER_OF(controller)->seen;
}

PUMPING_RARE void pumping_resume_clear(pumping_controller *controller)
{
    const pumping_conditions conditions = pumping_nominal_conditions(pumping_default_parameters());
    pumping_cascade_clear(controller, &conditions, false);
}

/* One flight round the figure gives its points. A new one is then planned from it. */
static PUMPING_RARE void resume_path(pumping_controller *controller)
{
    pumping_path *path = &controller->path;
    pumping_real motion[PUMPING_QP_STATES] = {0};
    memcpy(motion, path->figure.start, sizeof path->figure.start);
    path->lowest = motion[0];
    path->duration = 0;
    for (int index = 0; index < PUMPING_PATH_POINTS; index++) {
        const pumping_real half_way = ((pumping_real)index + PUMPING_REAL(0.5)) / PUMPING_PATH_POINTS;
        pumping_glide glide;
        memcpy(path->point[index], motion, sizeof path->point[index]);
        path->lowest = pumping_min(motion[0], path->lowest);
        motion[PUMPING_HEADING] = pumping_path_heading(path, half_way);
        pumping_model_glide(&path->conditions, motion, pumping_path_bend(path, half_way) / path->period,
            path->period / PUMPING_PATH_POINTS, &glide);
        path->pace[index] = glide.gain_factor / path->period;
        path->duration += 1 / (PUMPING_PATH_POINTS * path->pace[index]);
        memcpy(motion, glide.next, sizeof path->point[index]);
    }
    memset(&controller->planner, 0, sizeof controller->planner);
    controller->planner.is_outdated = true;
}

#define PUMPING_REEL_MONITOR_OF(controller) (&(controller)->pumping.monitor.reel)

static PUMPING_RARE void resume_winch(
    pumping_controller *controller, const pumping_summary *summary, pumping_outage outage)
{
    (void)controller, (void)summary, (void)outage;
#ifdef PUMPING_REEL_MONITOR_OF
    if (!PUMPING_REEL_MONITOR_OF(controller)->has_failed) { /* The line has run on unseen. */
        *PUMPING_REEL_MONITOR_OF(controller) = (pumping_reel_monitor){.has_failed = false};
    }
#endif
    PUMPING_WINCH_ORDER_OF(controller)->seen = summary->holds_drum;
    pumping_shared_store(
        &PUMPING_WINCH_ORDER_OF(controller)->given, summary->holds_drum + 2u * summary->has_winch_order);
    if (outage.is_long) { /* No drive runs on for so long without commands. */
        controller->pumping.winch.reel_speed = 0;
        controller->pumping.winch.has_force = false;
    }
}

static PUMPING_RARE void resume_estimates(
    pumping_controller *controller, const pumping_summary *summary, pumping_outage outage)
{
    pumping_estimator *estimator = &controller->estimator;
    pumping_actuator *actuator = &controller->actuator;
    pumping_outage_resume_signals(&controller->signals, outage, &estimator->conditions);
    pumping_outage_resume_filter(summary, outage, estimator->covariance, &estimator->expected);
    estimator->sensor_rate.age = PUMPING_BELIEVE_AFTER; /* The gap says nothing of the sensor's rate. */

    actuator->newest = PUMPING_HISTORY - 1;
    for (int age = 0; age < PUMPING_HISTORY; age++) {
        actuator->position[actuator->newest - age] = outage.is_long
            ? pumping_clamp(actuator->sent, -PUMPING_STEERING_LIMIT, PUMPING_STEERING_LIMIT)
            : pumping_between_knots(summary->steering, age, PUMPING_PAST_STRIDE);
    }
    for (int missed = 0; missed < outage.samples && controller->mode != PUMPING_MODE_STARTING;
        missed++) {
        pumping_actuator_move(actuator, estimator->conditions.parameters.lag);
        pumping_estimator_advance(estimator, actuator);
    }
}

/*
 * No budget of work binds this plan, so the first step has a good one to start from. That step
 * plans anew, since it will know where the kite has got to.
 */
static PUMPING_RARE void resume_plan(pumping_controller *controller)
{
    if (controller->mode != PUMPING_MODE_STARTING) {
        pumping_outlook ahead;
        int iterations;
        controller->tracker.age = PUMPING_INTERVAL;
        pumping_look_ahead(&controller->estimator, &controller->actuator, &ahead);
        pumping_outer_loop_step(controller, &ahead, &iterations, NULL);
        controller->tracker.age = PUMPING_INTERVAL;
    }
}

PUMPING_RARE void pumping_resume_flight(
    pumping_controller *controller, const pumping_summary *summary, pumping_outage outage)
{
    pumping_set_mode(controller, summary->order);
    pumping_outage_resume_watch(
        summary, outage, &controller->screen, &controller->monitor, &controller->mailbox);
    resume_winch(controller, summary, outage);
    resume_estimates(controller, summary, outage);
    resume_path(controller);
    resume_plan(controller);
}
