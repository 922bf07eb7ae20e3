/* The calls of autopilot.h that set a controller up, give it orders and read it, between steps. */
#include "autopilot_cascade.h"

#include "autopilot_predictor.h"
#include "autopilot_shared.h"

AUTOPILOT_RARE autopilot_status autopilot_init(autopilot_controller *controller)
{
    memset(controller, 0, sizeof *controller);
    const autopilot_status status = autopilot_guidance_init(&controller->guidance);
    if (status != AUTOPILOT_OK) {
        return status;
    }
    controller->mark = AUTOPILOT_INITIALISED;
    controller->budget = AUTOPILOT_BUDGET;
    return autopilot_reset(controller, NULL, AUTOPILOT_ADAPT);
}

void autopilot_free(autopilot_controller *controller)
{
    if (autopilot_mark_is_initialised(controller->mark)) {
        autopilot_guidance_free(&controller->guidance);
    }
    controller->mark = 0;
}

AUTOPILOT_RARE void autopilot_cascade_clear(
    autopilot_controller *controller, const autopilot_conditions *conditions, bool adapt)
{
    controller->mode = AUTOPILOT_MODE_STARTING;
    controller->orders = (autopilot_orders){.order = AUTOPILOT_FIGURE};
    controller->mailbox.is_full = false;
    memset(&controller->screen, 0, sizeof controller->screen);
    controller->heading_sensor.disagreement = 0;
    controller->stall = (autopilot_stall){0, 0, 0};
    controller->compass.middle = 0;
    autopilot_monitor_pause(&controller->monitor);
    autopilot_actuator_rest_at(&controller->actuator, 0);
    autopilot_estimator_reset(&controller->estimator, &conditions->parameters, adapt);
    autopilot_guidance_forget(&controller->guidance);
    memset(controller->guidance.plan, 0, sizeof controller->guidance.plan);
    controller->guidance.start.disturbance.is_aloft = false;
    controller->pursuit.phase = 0;
    controller->heading_command = AUTOPILOT_CENTRE_HEADING;
    controller->path_changed = true;
}

AUTOPILOT_RARE autopilot_status autopilot_reset(autopilot_controller *controller, const autopilot_parameters *parameters, bool adapt)
{
    if (!autopilot_mark_is_initialised(controller->mark)) {
        return AUTOPILOT_NOT_READY;
    }
    const autopilot_conditions conditions =
        autopilot_nominal_conditions(parameters != NULL ? *parameters : autopilot_default_parameters());
    const autopilot_status status = autopilot_planner_plan(&controller->planner, &conditions, &controller->path);
    if (status & (AUTOPILOT_BAD_PARAMETERS | AUTOPILOT_PATH_FAILED)) {
        return status;
    }
    controller->mark = AUTOPILOT_READY;
    autopilot_cascade_clear(controller, &conditions, adapt);
    return status;
}

AUTOPILOT_RARE autopilot_status autopilot_set_parameters(autopilot_controller *controller, const autopilot_parameters *parameters)
{
    if (!autopilot_cascade_is_ready(controller)) {
        return AUTOPILOT_NOT_READY;
    }
    if (!autopilot_model_admits(parameters)) { /* Unwrapping a direction would hide its bounds. */
        return AUTOPILOT_BAD_PARAMETERS;
    }
    const autopilot_conditions conditions = autopilot_cascade_path_conditions(controller, parameters);
    const autopilot_status status = autopilot_planner_plan(&controller->planner, &conditions, &controller->path);
    if (!(status & (AUTOPILOT_BAD_PARAMETERS | AUTOPILOT_PATH_FAILED))) {
        autopilot_cascade_change(controller, &conditions.parameters);
        controller->path_changed = true;
    }
    return status;
}

AUTOPILOT_RARE autopilot_status autopilot_post_parameters(autopilot_controller *controller, const autopilot_parameters *parameters)
{
    return autopilot_cascade_is_ready(controller) ? autopilot_mailbox_post(&controller->mailbox, parameters)
                                           : AUTOPILOT_NOT_READY;
}

autopilot_status autopilot_set_mode(autopilot_controller *controller, int mode)
{
    if (!autopilot_cascade_is_ready(controller)) {
        return AUTOPILOT_NOT_READY;
    }
    if (mode != AUTOPILOT_FIGURE && mode != AUTOPILOT_PARK) {
        return AUTOPILOT_BAD_PARAMETERS;
    }
    autopilot_shared_store(&controller->orders.order, (unsigned)mode);
    return AUTOPILOT_OK;
}

autopilot_parameters autopilot_get_parameters(const autopilot_controller *controller)
{
    return controller->estimator.conditions.parameters;
}

AUTOPILOT_RARE int autopilot_get_path(const autopilot_controller *controller, autopilot_path_point points[], int capacity)
{
    const int length =
        !autopilot_cascade_is_ready(controller) ? 0 : autopilot_path_points(&controller->path, points, capacity);
    for (int index = 0; index < length && index < capacity; index++) {
        points[index].state[1] = autopilot_cascade_shown_azimuth(controller, points[index].state[1]);
    }
    return length;
}

AUTOPILOT_RARE bool autopilot_get_plan(const autopilot_controller *controller, autopilot_plan *plan)
{
    if (!autopilot_cascade_is_ready(controller) || controller->mode == AUTOPILOT_MODE_STARTING ||
        autopilot_mode_is_neutral(controller->mode)) {
        return false;
    }
    autopilot_guidance_show(&controller->guidance, plan);
    for (int k = 0; k <= AUTOPILOT_HORIZON; k++) {
        plan->states[k][1] = autopilot_cascade_shown_azimuth(controller, plan->states[k][1]);
    }
    return true;
}

AUTOPILOT_RARE void autopilot_forecast(
    const autopilot_controller *controller, autopilot_real duration, autopilot_real steering, autopilot_real state[AUTOPILOT_STATES])
{
    if (!autopilot_cascade_is_ready(controller)) {
        memcpy(state, autopilot_initial_state, sizeof autopilot_initial_state);
        return;
    }
    autopilot_look_further(&controller->estimator, &controller->actuator, duration, steering, state);
    state[1] = autopilot_cascade_shown_azimuth(controller, state[1]);
}
