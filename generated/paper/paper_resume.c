#include "paper_resume.h"

void paper_resume_summarise(const paper_controller *controller, paper_summary *summary)
{
    const paper_history *history = &controller->history;
    paper_outage_summarise((const paper_real *)controller->estimator.covariance, &controller->monitor,
        &controller->mailbox, summary);
    for (int knot = 0; knot < PAPER_PAST_KNOTS; knot++) {
        const int slot = paper_history_slot(history, paper_knot_age(knot));
        summary->steering[knot] = history->steering[slot];
        summary->commands[knot] = history->command[slot][0];
    }
    summary->sent = paper_history_sent(history);
    summary->command = paper_history_command(history, 0);
    summary->path_length = (uint32_t)controller->adaptation.path.length;
    summary->path_index = (uint32_t)controller->guidance.index;
}

PAPER_RARE void paper_resume_clear(paper_controller *controller)
{
    memset(&controller->adaptation, 0, sizeof controller->adaptation);
    paper_cascade_clear(controller, false);
}

static PAPER_RARE void resume_history(paper_history *history, const paper_summary *summary)
{
    const paper_real sag_steering = history->sag_steering;
    for (int age = PAPER_HISTORY - 1; age > 0; age--) {
        paper_history_push(history, paper_between_knots(summary->commands, age, PAPER_PAST_STRIDE),
            paper_between_knots(summary->steering, age, PAPER_PAST_STRIDE) - sag_steering, sag_steering);
    }
    paper_history_push(history, summary->command, summary->sent, sag_steering);
}

/* One flight round the figure gives its points. A new one is then planned from it. */
static PAPER_RARE void resume_path(paper_adaptation *adaptation, int length)
{
    paper_path *path = &adaptation->path;
    paper_real state[PAPER_STATES];
    memcpy(state, path->figure.start, sizeof state);
    path->length = length > PAPER_PATH_MIN_LENGTH ? length : PAPER_PATH_MIN_LENGTH;
    path->stride = (path->length + PAPER_PATH_KNOTS - 1) / PAPER_PATH_KNOTS;
    path->lowest = state[0];
    for (int index = 0; index < path->length; index++) {
        if (index % path->stride == 0) {
            memcpy(path->knot[index / path->stride], state, sizeof state);
        }
        path->lowest = paper_min(state[0], path->lowest);
        paper_model_fly(&path->conditions, paper_path_heading(path, index), state);
    }
    adaptation->path_outdated = true;
}

PAPER_RARE void paper_resume_flight(
    paper_controller *controller, const paper_summary *summary, paper_outage outage)
{
    paper_adaptation *adaptation = &controller->adaptation;
    paper_estimator *estimator = &controller->estimator;
    paper_history *history = &controller->history;
    const paper_path *path = &adaptation->path;
    adaptation->tuning = paper_tune(&adaptation->conditions.parameters);
    paper_outage_resume_watch(
        summary, outage, &controller->screen, &controller->monitor, &controller->mailbox);
    paper_outage_resume_filter(summary, outage, estimator->covariance, &estimator->expected);
    resume_history(history, summary);
    for (int missed = 0; missed < outage.samples && controller->mode != PAPER_MODE_STARTING;
        missed++) {
        const paper_real held = paper_history_sent_and_sag(history);
        paper_estimator_advance(estimator, &adaptation->conditions,
            paper_history_felt(history, &adaptation->tuning, held, 0));
        paper_history_push(history, summary->command, summary->sent, history->sag_steering);
    }

    resume_path(adaptation, (int)summary->path_length);
    controller->guidance.path_length = path->length;
    paper_guidance_seek(
        &controller->guidance, path, ((int)summary->path_index + outage.samples) % path->length);
    controller->path_changed = true;
    /* Until the next step, the plan is to hold the last command. */
    memcpy(controller->guidance.start, estimator->state, sizeof estimator->state);
    for (int k = 0; k < PAPER_HORIZON; k++) {
        controller->guidance.plan[k] = summary->command;
    }
}
