#include "kg_resume.h"

void kg_resume_summarise(const kg_controller *controller, kg_summary *summary)
{
    const kg_history *history = &controller->history;
    kg_outage_summarise((const kg_real *)controller->estimator.covariance, &controller->monitor,
        &controller->mailbox, summary);
    for (int knot = 0; knot < KG_PAST_KNOTS; knot++) {
        const int slot = kg_history_slot(history, kg_knot_age(knot));
        summary->steering[knot] = history->steering[slot];
        summary->commands[knot] = history->command[slot][0];
    }
    summary->sent = kg_history_sent(history);
    summary->command = kg_history_command(history, 0);
    summary->path_length = (uint32_t)controller->adaptation.path.length;
    summary->path_index = (uint32_t)controller->guidance.index;
}

KG_RARE void kg_resume_clear(kg_controller *controller)
{
    memset(&controller->adaptation, 0, sizeof controller->adaptation);
    kg_cascade_clear(controller, false);
}

static KG_RARE void resume_history(kg_history *history, const kg_summary *summary)
{
    const kg_real sag_steering = history->sag_steering;
    for (int age = KG_HISTORY - 1; age > 0; age--) {
        kg_history_push(history, kg_between_knots(summary->commands, age, KG_PAST_STRIDE),
            kg_between_knots(summary->steering, age, KG_PAST_STRIDE) - sag_steering, sag_steering);
    }
    kg_history_push(history, summary->command, summary->sent, sag_steering);
}

/* One flight round the figure gives its points. A new one is then planned from it. */
static KG_RARE void resume_path(kg_adaptation *adaptation, int length)
{
    kg_path *path = &adaptation->path;
    kg_real state[KG_STATES];
    memcpy(state, path->figure.start, sizeof state);
    path->length = length > KG_PATH_MIN_LENGTH ? length : KG_PATH_MIN_LENGTH;
    path->stride = (path->length + KG_PATH_KNOTS - 1) / KG_PATH_KNOTS;
    path->lowest = state[0];
    for (int index = 0; index < path->length; index++) {
        if (index % path->stride == 0) {
            memcpy(path->knot[index / path->stride], state, sizeof state);
        }
        path->lowest = kg_min(state[0], path->lowest);
        kg_model_fly(&path->conditions, kg_path_heading(path, index), state);
    }
    adaptation->path_outdated = true;
}

KG_RARE void kg_resume_flight(
    kg_controller *controller, const kg_summary *summary, kg_outage outage)
{
    kg_adaptation *adaptation = &controller->adaptation;
    kg_estimator *estimator = &controller->estimator;
    kg_history *history = &controller->history;
    const kg_path *path = &adaptation->path;
    adaptation->tuning = kg_tune(&adaptation->conditions.parameters);
#if KG_HAS_SCHEDULE
    adaptation->usual_gain = kg_abs(adaptation->conditions.parameters.gain) / adaptation->schedule;
#endif
#if KG_HAS_SIGNALS
    kg_outage_resume_signals(&adaptation->signals, outage, &adaptation->conditions);
#endif
    kg_outage_resume_watch(
        summary, outage, &controller->screen, &controller->monitor, &controller->mailbox);
    kg_outage_resume_filter(summary, outage, estimator->covariance, &estimator->expected);
    resume_history(history, summary);
    for (int missed = 0; missed < outage.samples && controller->mode != KG_MODE_STARTING;
        missed++) {
        const kg_real held = kg_history_sent_and_sag(history);
        kg_estimator_advance(estimator, &adaptation->conditions,
            kg_history_felt(history, &adaptation->tuning, held, 0));
        kg_history_push(history, summary->command, summary->sent, history->sag_steering);
    }

    resume_path(adaptation, (int)summary->path_length);
    controller->guidance.path_length = path->length;
    kg_guidance_seek(
        &controller->guidance, path, ((int)summary->path_index + outage.samples) % path->length);
    controller->path_changed = true;
    /* Until the next step, the plan is to hold the last command. */
    memcpy(controller->guidance.start, estimator->state, sizeof estimator->state);
    for (int k = 0; k < KG_HORIZON; k++) {
        controller->guidance.plan[k] = summary->command;
    }
}
