/* Putting parameters to use: bounds, retuning and a new path, at once or spread over steps. */
#include "kg_internal.h"

static bool within_bounds(const kg_parameters *parameters)
{
    kg_real values[KG_PARAMETERS];
    memcpy(values, parameters, sizeof values);
    values[KG_GAIN] = kg_abs(values[KG_GAIN]);
    for (int i = 0; i < KG_PARAMETERS; i++) {
        if (!(values[i] >= kg_parameter_lower[i] && values[i] <= kg_parameter_upper[i])) {
            return false;
        }
    }
    return true;
}

/* The planner's path takes over, at the phase that the kite has reached on the old one. */
static void take_planned_path(kg_controller *controller)
{
    const kg_path *path = &controller->planner.path;
    if (controller->located) {
        controller->path_index =
            kg_path_matching_phase(path, &controller->path, controller->path_index);
        kg_path_seek(path, controller->path_index, &controller->guidance);
    } else {
        controller->path_index = 0;
    }
    controller->path = *path;
    controller->path_changed = true;
}

/* Plans a whole path at once. Unless that succeeds, the controller stays as it was. */
kg_status kg_adopt_parameters(
    kg_controller *controller, const kg_conditions *conditions, bool in_flight)
{
    if (!within_bounds(&conditions->parameters)) {
        return KG_BAD_PARAMETERS;
    }
    const kg_tuning tuning = kg_tune(&conditions->parameters);
    kg_planner planner;
    kg_planner_start(&planner, conditions, tuning.rate_limit, NULL);
    if (kg_planner_run(&planner, INT_MAX) != KG_OK) {
        return KG_PATH_FAILED;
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
    return planner.path.fits ? KG_OK : KG_PATH_DOES_NOT_FIT;
}

kg_status kg_set_parameters(kg_controller *controller, const kg_parameters *parameters)
{
    const kg_conditions conditions = {*parameters, controller->conditions.line_length};
    return kg_adopt_parameters(controller, &conditions, true);
}

kg_parameters kg_get_parameters(const kg_controller *controller)
{
    return controller->estimates;
}

static kg_status identify(
    kg_controller *controller, const kg_input *input, const kg_screening *usable)
{
    kg_block sample;
    memcpy(sample.state, controller->estimator.state, sizeof sample.state);
    if (usable->angles) {
        sample.state[0] = input->theta;
        sample.state[1] = input->phi;
    }
    sample.line_length = controller->conditions.line_length;
    sample.steering = kg_history_sent(&controller->history);
    const bool is_good =
        usable->angles && !usable->moved && (usable->line_length || !KG_DYNAMICS_USE_LINE_LENGTH);
    const kg_status verdict = kg_identify(
        &controller->identifier, &sample, is_good, controller->path.length, &controller->estimates);
    if (verdict & KG_PARAMETERS_UPDATED) {
        controller->ramp = KG_RAMP_LENGTH;
        controller->path_outdated = true;
    }
    return verdict;
}

/* A sudden change of gain or delay would kick the steering, so new estimates are eased in. */
static void ease_in(kg_controller *controller)
{
    kg_real values[KG_PARAMETERS], targets[KG_PARAMETERS];
    memcpy(values, &controller->conditions.parameters, sizeof values);
    memcpy(targets, &controller->estimates, sizeof targets);
    const kg_real remaining = (kg_real)(controller->ramp - 1) / (kg_real)controller->ramp;
    for (int i = 0; i < KG_PARAMETERS; i++) {
        values[i] = targets[i] + remaining * (values[i] - targets[i]);
    }
    memcpy(&controller->conditions.parameters, values, sizeof values);
    controller->tuning = kg_tune(&controller->conditions.parameters);
    controller->sag += (1 - remaining) * (controller->identifier.sag - controller->sag);
    controller->ramp--;
}

/* Works on a new path, a slice in each step, if new estimates or the line length call for one. */
static kg_status keep_path_current(kg_controller *controller)
{
    kg_planner *planner = &controller->planner;
    if (!planner->busy) {
        const kg_conditions conditions = {
            controller->estimates, controller->conditions.line_length};
        const kg_real ratio = conditions.line_length / planner->path.conditions.line_length;
        const bool has_reeled =
            KG_DYNAMICS_USE_LINE_LENGTH && kg_abs(ratio - 1) > KG_PLAN_LINE_CHANGE;
        if (!controller->path_outdated && !has_reeled) {
            return KG_OK;
        }
        kg_planner_start(
            planner, &conditions, kg_tune(&conditions.parameters).rate_limit, &controller->path);
        controller->path_outdated = false;
    }
    const kg_status status = kg_planner_run(planner, KG_PLAN_SLICE);
    if (!planner->busy && status == KG_OK) {
        take_planned_path(controller);
    }
    return status;
}

/* One step's share of identifying, retuning and planning. */
kg_status kg_adapt(kg_controller *controller, const kg_input *input, const kg_screening *usable)
{
    const kg_status verdict = controller->adapt ? identify(controller, input, usable) : KG_OK;
    if (controller->ramp > 0) {
        ease_in(controller);
    }
    return verdict | keep_path_current(controller);
}
