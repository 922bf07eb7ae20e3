#include "kg_resume.h"

#include "kg_outer_loop.h"
#include "kg_predictor.h"
#include "kg_shared.h"

#if KG_HAS_PUMPING
#define KG_WINCH_ORDER_OF(controller) (&(controller)->pumping.order)
#else
#if KG_HAS_STATION
#define KG_WINCH_ORDER_OF(controller) (&(controller)->winch_monitor.order)
#endif
#endif

#if KG_HAS_INPUTS
/* Samples between the knots of a queue. */
static int due_stride(int length)
{
    return length > KG_DUE_KNOTS ? (length + KG_DUE_KNOTS - 3) / (KG_DUE_KNOTS - 1) : 1;
}

static void summarise_inputs(const kg_inputs *inputs, kg_summary *summary)
{
    for (int j = 0; j < KG_FURTHER_INPUTS; j++) {
        const int length = inputs->length[j], stride = due_stride(length);
        for (int knot = 0; knot < KG_DUE_KNOTS; knot++) {
            summary->due[j * KG_DUE_KNOTS + knot] =
                inputs->due[j][knot * stride < length ? knot * stride : length - 1];
        }
        summary->sent[j] = inputs->due[j][kg_input_delay[j]];
        summary->due_length[j] = (uint32_t)length;
    }
}

static KG_RARE void resume_inputs(kg_inputs *inputs, const kg_summary *summary, kg_outage outage)
{
    for (int j = 0; j < KG_FURTHER_INPUTS; j++) {
        const int delay = kg_input_delay[j], length = (int)summary->due_length[j];
        if (!(outage.is_long && kg_input_reels[j]) && length > delay) {
            for (int i = 0; i < length; i++) {
                inputs->due[j][i] =
                    kg_between_knots(&summary->due[j * KG_DUE_KNOTS], i, due_stride(length));
            }
            inputs->due[j][delay] = summary->sent[j];
            inputs->length[j] = length;
        }
    }
}
#endif

void kg_resume_summarise(const kg_controller *controller, kg_summary *summary)
{
    const kg_actuator *actuator = &controller->actuator;
    kg_outage_summarise((const kg_real *)controller->estimator.covariance, &controller->monitor,
        &controller->mailbox, summary);
    for (int knot = 0; knot < KG_PAST_KNOTS; knot++) {
        const int slot = actuator->newest - kg_knot_age(knot);
        summary->steering[knot] = actuator->position[slot < 0 ? slot + KG_HISTORY : slot];
    }
    summary->order = (uint8_t)kg_shared_load(&controller->orders.order);
#if KG_HAS_INPUTS
    summarise_inputs(&actuator->inputs, summary);
#endif
#if KG_HAS_WINCH
    const unsigned given = kg_shared_load(&KG_WINCH_ORDER_OF(controller)->given);
    summary->holds_drum = given % 2 != 0;
    summary->has_winch_order = given != KG_WINCH_ORDER_OF(controller)->seen;
#endif
}

KG_RARE void kg_resume_clear(kg_controller *controller)
{
    const kg_conditions conditions = kg_nominal_conditions(kg_default_parameters());
    kg_cascade_clear(controller, &conditions, false);
}

#if KG_HAS_STORED_PATH
static KG_RARE void resume_path(kg_controller *controller)
{
    kg_path *path = &controller->path;
    path->centre[1] = path->wished_azimuth;
#if KG_HAS_PATH_CHOICE
    const kg_estimator *estimator = &controller->estimator;
    kg_path_take(path, path->index, &estimator->conditions, estimator->motion);
#endif
}
#else
/* One flight round the figure gives its points. A new one is then planned from it. */
static KG_RARE void resume_path(kg_controller *controller)
{
    kg_path *path = &controller->path;
    kg_real motion[KG_QP_STATES] = {0};
    memcpy(motion, path->figure.start, sizeof path->figure.start);
    path->lowest = motion[0];
    path->duration = 0;
    for (int index = 0; index < KG_PATH_POINTS; index++) {
        const kg_real half_way = ((kg_real)index + KG_REAL(0.5)) / KG_PATH_POINTS;
        kg_glide glide;
        memcpy(path->point[index], motion, sizeof path->point[index]);
        path->lowest = kg_min(motion[0], path->lowest);
        motion[KG_HEADING] = kg_path_heading(path, half_way);
        kg_model_glide(&path->conditions, motion, kg_path_bend(path, half_way) / path->period,
            path->period / KG_PATH_POINTS, &glide);
        path->pace[index] = glide.gain_factor / path->period;
        path->duration += 1 / (KG_PATH_POINTS * path->pace[index]);
        memcpy(motion, glide.next, sizeof path->point[index]);
    }
    memset(&controller->planner, 0, sizeof controller->planner);
    controller->planner.is_outdated = true;
}
#endif

#if KG_HAS_PUMPING
#define KG_REEL_MONITOR_OF(controller) (&(controller)->pumping.monitor.reel)
#else
#if KG_HAS_LINE_STATE
#define KG_REEL_MONITOR_OF(controller) (&(controller)->reel)
#endif
#endif

static KG_RARE void resume_winch(
    kg_controller *controller, const kg_summary *summary, kg_outage outage)
{
    (void)controller, (void)summary, (void)outage;
#ifdef KG_REEL_MONITOR_OF
    if (!KG_REEL_MONITOR_OF(controller)->has_failed) { /* The line has run on unseen. */
        *KG_REEL_MONITOR_OF(controller) = (kg_reel_monitor){.has_failed = false};
    }
#endif
#if KG_HAS_WINCH
    KG_WINCH_ORDER_OF(controller)->seen = summary->holds_drum;
    kg_shared_store(
        &KG_WINCH_ORDER_OF(controller)->given, summary->holds_drum + 2u * summary->has_winch_order);
#endif
#if KG_HAS_PUMPING
    if (outage.is_long) { /* No drive runs on for so long without commands. */
        controller->pumping.winch.reel_speed = 0;
        controller->pumping.winch.has_force = false;
    }
#endif
#if KG_HAS_INPUTS
    resume_inputs(&controller->actuator.inputs, summary, outage);
#endif
}

static KG_RARE void resume_estimates(
    kg_controller *controller, const kg_summary *summary, kg_outage outage)
{
    kg_estimator *estimator = &controller->estimator;
    kg_actuator *actuator = &controller->actuator;
#if KG_HAS_SIGNALS
    kg_outage_resume_signals(&controller->signals, outage, &estimator->conditions);
#endif
#if KG_HAS_MEASUREMENTS
    for (int i = 0; i < KG_MEASUREMENTS; i++) {
        kg_outage_resume_gate(&controller->measurements[i].gate, outage);
    }
#endif
    kg_outage_resume_filter(summary, outage, estimator->covariance, &estimator->expected);
#if KG_HAS_LINE_STATE
    if (kg_estimator_has_heading(estimator)) {
        estimator->covariance[KG_LINE][KG_LINE] += kg_square(KG_USUAL_OUTAGE * KG_FASTEST_REEL);
    }
#endif
    estimator->sensor_rate.age = KG_BELIEVE_AFTER; /* The gap says nothing of the sensor's rate. */

    actuator->newest = KG_HISTORY - 1;
    for (int age = 0; age < KG_HISTORY; age++) {
        actuator->position[actuator->newest - age] = outage.is_long
            ? kg_clamp(actuator->sent, -KG_STEERING_LIMIT, KG_STEERING_LIMIT)
            : kg_between_knots(summary->steering, age, KG_PAST_STRIDE);
    }
    for (int missed = 0; missed < outage.samples && controller->mode != KG_MODE_STARTING;
        missed++) {
        kg_actuator_move(actuator, estimator->conditions.parameters.lag);
        kg_estimator_advance(estimator, actuator);
    }
}

/*
 * No budget of work binds this plan, so the first step has a good one to start from. That step
 * plans anew, since it will know where the kite has got to.
 */
static KG_RARE void resume_plan(kg_controller *controller)
{
    if (controller->mode != KG_MODE_STARTING) {
        kg_outlook ahead;
        int iterations;
        controller->tracker.age = KG_INTERVAL;
        kg_look_ahead(&controller->estimator, &controller->actuator, &ahead);
        kg_outer_loop_step(controller, &ahead, &iterations, NULL);
        controller->tracker.age = KG_INTERVAL;
    }
}

KG_RARE void kg_resume_flight(
    kg_controller *controller, const kg_summary *summary, kg_outage outage)
{
    kg_set_mode(controller, summary->order);
    kg_outage_resume_watch(
        summary, outage, &controller->screen, &controller->monitor, &controller->mailbox);
    resume_winch(controller, summary, outage);
    resume_estimates(controller, summary, outage);
    resume_path(controller);
    resume_plan(controller);
}
