/* The cascade: position prediction, nearest path point, guidance, tracker. */
#include "paper_internal.h"

static paper_status path_status(const paper_controller *controller)
{
    return controller->path.fits ? PAPER_OK : PAPER_PATH_DOES_NOT_FIT;
}

/* The planner's path takes over, at the phase that the kite has reached on the old one. */
static void take_planned_path(paper_controller *controller)
{
    const paper_path *path = &controller->planner.path;
    if (controller->located) {
        controller->path_index =
            paper_path_matching_phase(path, &controller->path, controller->path_index);
        paper_path_seek(path, controller->path_index, &controller->guidance);
    }
    controller->path = *path;
}

/* Plans a whole path at once. Unless that succeeds, the controller stays as it was. */
static paper_status plan_now(paper_controller *controller, const paper_conditions *conditions)
{
    if (!paper_parameters_within_bounds(&conditions->parameters)) {
        return PAPER_BAD_PARAMETERS;
    }
    const paper_tuning tuning = paper_tune(&conditions->parameters);
    paper_planner planner;
    paper_planner_start(&planner, conditions, tuning.rate_limit, NULL);
    const paper_status status = paper_planner_run(&planner, INT_MAX);
    if (status == PAPER_OK) {
        controller->conditions = *conditions;
        controller->tuning = tuning;
        controller->planner = planner;
    }
    return status;
}

paper_status paper_init(paper_controller *controller)
{
    memset(controller, 0, sizeof *controller);
    const paper_status status = paper_guidance_init(&controller->guidance);
    return status != PAPER_OK ? status : paper_reset(controller, NULL);
}

void paper_free(paper_controller *controller)
{
    paper_guidance_free(&controller->guidance);
}

paper_status paper_reset(paper_controller *controller, const paper_parameters *parameters)
{
    const paper_conditions conditions = {
        parameters != NULL ? *parameters : paper_default_parameters(), PAPER_NOMINAL_LINE_LENGTH};
    const paper_status refusal = plan_now(controller, &conditions);
    if (refusal != PAPER_OK) {
        return refusal;
    }
    controller->located = false;
    controller->path_index = 0;
    take_planned_path(controller);
    memcpy(controller->state, paper_initial_state, sizeof controller->state);
    paper_history_fill(&controller->history, PAPER_CENTRE_HEADING);
    paper_guidance_forget(&controller->guidance);
    return path_status(controller);
}

paper_status paper_set_parameters(paper_controller *controller, const paper_parameters *parameters)
{
    const paper_conditions conditions = {*parameters, controller->conditions.line_length};
    const paper_status refusal = plan_now(controller, &conditions);
    if (refusal != PAPER_OK) {
        return refusal;
    }
    take_planned_path(controller);
    return path_status(controller);
}

paper_parameters paper_get_parameters(const paper_controller *controller)
{
    return controller->conditions.parameters;
}

/* Takes in the measurements, and gives the heading to steer by. */
static paper_status measure(paper_controller *controller, const paper_input *input, paper_real *heading)
{
    *heading = paper_history_command(&controller->history, controller->tuning.delay_samples);
    if (!paper_is_finite(input->theta + input->phi + input->line_length + input->heading)) {
        return PAPER_BAD_MEASUREMENT;
    }
    controller->state[0] = input->theta;
    controller->state[1] = input->phi;
    controller->conditions.line_length = input->line_length;
    *heading = paper_unwrap(input->heading, *heading);
    if (!controller->located) {
        paper_history_fill(
            &controller->history, paper_clamp(*heading, PAPER_HEADING_MIN, PAPER_HEADING_MAX));
    }
    return PAPER_OK;
}

/* Works on a new path, a slice in each step, if the line length has outdated the old one.
 */
static paper_status keep_path_current(paper_controller *controller)
{
    paper_planner *planner = &controller->planner;
    if (!planner->busy) {
        const paper_real ratio =
            controller->conditions.line_length / planner->path.conditions.line_length;
        if (!PAPER_DYNAMICS_USE_LINE_LENGTH || paper_abs(ratio - 1) <= PAPER_PLAN_LINE_CHANGE) {
            return PAPER_OK;
        }
        paper_planner_start(planner, &controller->conditions, controller->tuning.rate_limit,
            &controller->path);
    }
    const paper_status status = paper_planner_run(planner, PAPER_PLAN_SLICE);
    if (!planner->busy && status == PAPER_OK) {
        take_planned_path(controller);
    }
    return status;
}

/* The outer loop: leaves the next command first in the guidance's plan. */
static paper_status guide(paper_controller *controller, const paper_real ahead[PAPER_STATES])
{
    const paper_path *path = &controller->path;
    paper_guidance *guidance = &controller->guidance;
    const paper_real previous_command = paper_history_command(&controller->history, 0);
    const bool on_track = controller->located &&
        paper_abs(previous_command - guidance->qp.stage[0].heading) <= PAPER_PATH_LOST_TURN;
    controller->path_index = on_track
        ? paper_path_follow(path, controller->path_index, ahead, PAPER_PATH_MAX_ADVANCE, guidance)
        : paper_path_locate(path, ahead, previous_command, guidance);
    controller->located = true;

    const paper_conditions conditions = {
        path->conditions.parameters, controller->conditions.line_length};
    paper_guidance_pose(
        guidance, &conditions, ahead, previous_command, controller->tuning.rate_limit);
    return paper_guidance_optimise(guidance);
}

void paper_step(paper_controller *controller, const paper_input *input, paper_output *output)
{
    const paper_conditions *conditions = &controller->conditions;
    const paper_tuning *tuning = &controller->tuning;
    paper_real heading;
    paper_status status = measure(controller, input, &heading);
    status |= keep_path_current(controller);

    paper_real ahead[PAPER_STATES];
    memcpy(ahead, controller->state, sizeof ahead);
    paper_predict(&controller->history, tuning, conditions, ahead);
    status |= guide(controller, ahead);

    const paper_real command = controller->guidance.plan[0];
    const paper_real steering = paper_track(
        &controller->history, tuning, conditions->parameters.gain, heading, command);
    paper_history_push(&controller->history, command, steering);
    paper_fly(conditions, heading, controller->state);

    output->steering = steering;
    output->heading_command = command;
    output->rate_limit = tuning->rate_limit;
    output->heading = heading;
    output->predicted_theta = ahead[0];
    output->predicted_phi = ahead[1];
    output->path_index = controller->path_index;
    output->iterations = controller->guidance.solver.iterations;
    output->status = status | path_status(controller);
    output->ok = (status & PAPER_FAULTS) == 0;
}
