/* Putting parameters to use: bounds, retuning and a new path, at once or spread over steps. */
#include "paper_internal.h"

static bool within_bounds(const paper_parameters *parameters)
{
    paper_real values[PAPER_PARAMETERS];
    memcpy(values, parameters, sizeof values);
    values[PAPER_GAIN] = paper_abs(values[PAPER_GAIN]);
    for (int i = 0; i < PAPER_PARAMETERS; i++) {
        if (!(values[i] >= paper_parameter_lower[i] && values[i] <= paper_parameter_upper[i])) {
            return false;
        }
    }
    return true;
}

/* The planner's path takes over, at the phase that the kite has reached on the old one. */
static void take_planned_path(paper_controller *controller)
{
    const paper_path *path = &controller->planner.path;
    if (controller->located) {
        controller->path_index =
            paper_path_matching_phase(path, &controller->path, controller->path_index);
        paper_path_seek(path, controller->path_index, &controller->guidance);
    } else {
        controller->path_index = 0;
    }
    controller->path = *path;
    controller->path_changed = true;
}

/* Plans a whole path at once. Unless that succeeds, the controller stays as it was. */
paper_status paper_adopt_parameters(
    paper_controller *controller, const paper_conditions *conditions, bool in_flight)
{
    if (!within_bounds(&conditions->parameters)) {
        return PAPER_BAD_PARAMETERS;
    }
    const paper_tuning tuning = paper_tune(&conditions->parameters);
    paper_planner planner;
    paper_planner_start(&planner, conditions, tuning.rate_limit, NULL);
    if (paper_planner_run(&planner, INT_MAX) != PAPER_OK) {
        return PAPER_PATH_FAILED;
    }
    controller->estimates = conditions->parameters;
    controller->conditions = *conditions;
    controller->sag = 0;
    controller->ramp = 0;
    controller->tuning = tuning;
    controller->planner = planner;
    controller->path_outdated = false;
    controller->located = controller->located && in_flight;
    memset(&controller->identifier, 0, sizeof controller->identifier);
    take_planned_path(controller);
    return planner.path.fits ? PAPER_OK : PAPER_PATH_DOES_NOT_FIT;
}

paper_status paper_set_parameters(paper_controller *controller, const paper_parameters *parameters)
{
    const paper_conditions conditions = {*parameters, controller->conditions.line_length};
    return paper_adopt_parameters(controller, &conditions, true);
}

paper_parameters paper_get_parameters(const paper_controller *controller)
{
    return controller->estimates;
}

static paper_status identify(
    paper_controller *controller, const paper_input *input, const paper_screening *usable)
{
    paper_block sample;
    memcpy(sample.state, controller->estimator.state, sizeof sample.state);
    if (usable->angles) {
        sample.state[0] = input->theta;
        sample.state[1] = input->phi;
    }
    sample.line_length = controller->conditions.line_length;
    sample.steering = paper_history_sent(&controller->history);
    const bool is_good =
        usable->angles && !usable->moved && (usable->line_length || !PAPER_DYNAMICS_USE_LINE_LENGTH);
    const paper_status verdict = paper_identify(
        &controller->identifier, &sample, is_good, controller->path.length, &controller->estimates);
    if (verdict & PAPER_PARAMETERS_UPDATED) {
        controller->ramp = PAPER_RAMP_LENGTH;
        controller->path_outdated = true;
    }
    return verdict;
}

/* A sudden change of gain or delay would kick the steering, so new estimates are eased in. */
static void ease_in(paper_controller *controller)
{
    paper_real values[PAPER_PARAMETERS], targets[PAPER_PARAMETERS];
    memcpy(values, &controller->conditions.parameters, sizeof values);
    memcpy(targets, &controller->estimates, sizeof targets);
    const paper_real remaining = (paper_real)(controller->ramp - 1) / (paper_real)controller->ramp;
    for (int i = 0; i < PAPER_PARAMETERS; i++) {
        values[i] = targets[i] + remaining * (values[i] - targets[i]);
    }
    memcpy(&controller->conditions.parameters, values, sizeof values);
    controller->tuning = paper_tune(&controller->conditions.parameters);
    controller->sag += (1 - remaining) * (controller->identifier.sag - controller->sag);
    controller->ramp--;
}

/* Works on a new path, a slice in each step, if new estimates or the line length call for one. */
static paper_status keep_path_current(paper_controller *controller)
{
    paper_planner *planner = &controller->planner;
    if (!planner->busy) {
        const paper_conditions conditions = {
            controller->estimates, controller->conditions.line_length};
        const paper_real ratio = conditions.line_length / planner->path.conditions.line_length;
        const bool has_reeled =
            PAPER_DYNAMICS_USE_LINE_LENGTH && paper_abs(ratio - 1) > PAPER_PLAN_LINE_CHANGE;
        if (!controller->path_outdated && !has_reeled) {
            return PAPER_OK;
        }
        paper_planner_start(
            planner, &conditions, paper_tune(&conditions.parameters).rate_limit, &controller->path);
        controller->path_outdated = false;
    }
    const paper_status status = paper_planner_run(planner, PAPER_PLAN_SLICE);
    if (!planner->busy && status == PAPER_OK) {
        take_planned_path(controller);
    }
    return status;
}

/* One step's share of identifying, retuning and planning. */
paper_status paper_adapt(paper_controller *controller, const paper_input *input, const paper_screening *usable)
{
    const paper_status verdict = controller->adapt ? identify(controller, input, usable) : PAPER_OK;
    if (controller->ramp > 0) {
        ease_in(controller);
    }
    return verdict | keep_path_current(controller);
}
