/* The cascade: position prediction, nearest path point, guidance, tracker. */
#include "kg_internal.h"

static kg_status path_status(const kg_controller *controller)
{
    return controller->path.fits ? KG_OK : KG_PATH_DOES_NOT_FIT;
}

/* The planner's path takes over, at the phase that the kite has reached on the old one. */
static void take_planned_path(kg_controller *controller)
{
    const kg_path *path = &controller->planner.path;
    if (controller->located) {
        controller->path_index =
            kg_path_matching_phase(path, &controller->path, controller->path_index);
        kg_path_seek(path, controller->path_index, &controller->guidance);
    }
    controller->path = *path;
}

/* Plans a whole path at once. Unless that succeeds, the controller stays as it was. */
static kg_status plan_now(kg_controller *controller, const kg_conditions *conditions)
{
    if (!kg_parameters_within_bounds(&conditions->parameters)) {
        return KG_BAD_PARAMETERS;
    }
    const kg_tuning tuning = kg_tune(&conditions->parameters);
    kg_planner planner;
    kg_planner_start(&planner, conditions, tuning.rate_limit, NULL);
    const kg_status status = kg_planner_run(&planner, INT_MAX);
    if (status == KG_OK) {
        controller->conditions = *conditions;
        controller->tuning = tuning;
        controller->planner = planner;
    }
    return status;
}

kg_status kg_init(kg_controller *controller)
{
    memset(controller, 0, sizeof *controller);
    const kg_status status = kg_guidance_init(&controller->guidance);
    return status != KG_OK ? status : kg_reset(controller, NULL);
}

void kg_free(kg_controller *controller)
{
    kg_guidance_free(&controller->guidance);
}

kg_status kg_reset(kg_controller *controller, const kg_parameters *parameters)
{
    const kg_conditions conditions = {
        parameters != NULL ? *parameters : kg_default_parameters(), KG_NOMINAL_LINE_LENGTH};
    const kg_status refusal = plan_now(controller, &conditions);
    if (refusal != KG_OK) {
        return refusal;
    }
    controller->located = false;
    controller->path_index = 0;
    take_planned_path(controller);
    memcpy(controller->state, kg_initial_state, sizeof controller->state);
    kg_history_fill(&controller->history, KG_CENTRE_HEADING);
    kg_guidance_forget(&controller->guidance);
    return path_status(controller);
}

kg_status kg_set_parameters(kg_controller *controller, const kg_parameters *parameters)
{
    const kg_conditions conditions = {*parameters, controller->conditions.line_length};
    const kg_status refusal = plan_now(controller, &conditions);
    if (refusal != KG_OK) {
        return refusal;
    }
    take_planned_path(controller);
    return path_status(controller);
}

kg_parameters kg_get_parameters(const kg_controller *controller)
{
    return controller->conditions.parameters;
}

/* Takes in the measurements, and gives the heading to steer by. */
static kg_status measure(kg_controller *controller, const kg_input *input, kg_real *heading)
{
    *heading = kg_history_command(&controller->history, controller->tuning.delay_samples);
    if (!kg_is_finite(input->theta + input->phi + input->line_length + input->heading)) {
        return KG_BAD_MEASUREMENT;
    }
    controller->state[0] = input->theta;
    controller->state[1] = input->phi;
    controller->conditions.line_length = input->line_length;
    *heading = kg_unwrap(input->heading, *heading);
    if (!controller->located) {
        kg_history_fill(
            &controller->history, kg_clamp(*heading, KG_HEADING_MIN, KG_HEADING_MAX));
    }
    return KG_OK;
}

/* Works on a new path, a slice in each step, if the line length has outdated the old one.
 */
static kg_status keep_path_current(kg_controller *controller)
{
    kg_planner *planner = &controller->planner;
    if (!planner->busy) {
        const kg_real ratio =
            controller->conditions.line_length / planner->path.conditions.line_length;
        if (!KG_DYNAMICS_USE_LINE_LENGTH || kg_abs(ratio - 1) <= KG_PLAN_LINE_CHANGE) {
            return KG_OK;
        }
        kg_planner_start(planner, &controller->conditions, controller->tuning.rate_limit,
            &controller->path);
    }
    const kg_status status = kg_planner_run(planner, KG_PLAN_SLICE);
    if (!planner->busy && status == KG_OK) {
        take_planned_path(controller);
    }
    return status;
}

/* The outer loop: leaves the next command first in the guidance's plan. */
static kg_status guide(kg_controller *controller, const kg_real ahead[KG_STATES])
{
    const kg_path *path = &controller->path;
    kg_guidance *guidance = &controller->guidance;
    const kg_real previous_command = kg_history_command(&controller->history, 0);
    const bool on_track = controller->located &&
        kg_abs(previous_command - guidance->qp.stage[0].heading) <= KG_PATH_LOST_TURN;
    controller->path_index = on_track
        ? kg_path_follow(path, controller->path_index, ahead, KG_PATH_MAX_ADVANCE, guidance)
        : kg_path_locate(path, ahead, previous_command, guidance);
    controller->located = true;

    const kg_conditions conditions = {
        path->conditions.parameters, controller->conditions.line_length};
    kg_guidance_pose(
        guidance, &conditions, ahead, previous_command, controller->tuning.rate_limit);
    return kg_guidance_optimise(guidance);
}

void kg_step(kg_controller *controller, const kg_input *input, kg_output *output)
{
    const kg_conditions *conditions = &controller->conditions;
    const kg_tuning *tuning = &controller->tuning;
    kg_real heading;
    kg_status status = measure(controller, input, &heading);
    status |= keep_path_current(controller);

    kg_real ahead[KG_STATES];
    memcpy(ahead, controller->state, sizeof ahead);
    kg_predict(&controller->history, tuning, conditions, ahead);
    status |= guide(controller, ahead);

    const kg_real command = controller->guidance.plan[0];
    const kg_real steering = kg_track(
        &controller->history, tuning, conditions->parameters.gain, heading, command);
    kg_history_push(&controller->history, command, steering);
    kg_fly(conditions, heading, controller->state);

    output->steering = steering;
    output->heading_command = command;
    output->rate_limit = tuning->rate_limit;
    output->heading = heading;
    output->predicted_theta = ahead[0];
    output->predicted_phi = ahead[1];
    output->path_index = controller->path_index;
    output->iterations = controller->guidance.solver.iterations;
    output->status = status | path_status(controller);
    output->ok = (status & KG_FAULTS) == 0;
}
