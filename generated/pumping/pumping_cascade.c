/* The calls of pumping.h that set a controller up, give it orders and read it, between steps. */
#include "pumping_cascade.h"

#include "pumping_predictor.h"
#include "pumping_shared.h"

PUMPING_RARE pumping_status pumping_init(pumping_controller *controller)
{
    memset(controller, 0, sizeof *controller);
    const pumping_status status = pumping_guidance_init(&controller->guidance);
    if (status != PUMPING_OK) {
        return status;
    }
    controller->mark = PUMPING_INITIALISED;
    controller->budget = PUMPING_BUDGET;
    return pumping_reset(controller, NULL, PUMPING_ADAPT);
}

void pumping_free(pumping_controller *controller)
{
    if (pumping_mark_is_initialised(controller->mark)) {
        pumping_guidance_free(&controller->guidance);
    }
    controller->mark = 0;
}

PUMPING_RARE void pumping_cascade_clear(
    pumping_controller *controller, const pumping_conditions *conditions, bool adapt)
{
    controller->mode = PUMPING_MODE_STARTING;
    memset(&controller->pumping, 0, sizeof controller->pumping);
    controller->orders = (pumping_orders){.order = PUMPING_PUMP};
    controller->mailbox.is_full = false;
    memset(&controller->screen, 0, sizeof controller->screen);
    controller->heading_sensor.disagreement = 0;
    controller->stall = (pumping_stall){0, 0, 0};
    controller->compass.middle = 0;
    memset(&controller->signals, 0, sizeof controller->signals);
    pumping_monitor_pause(&controller->monitor);
    pumping_actuator_rest_at(&controller->actuator, 0);
    pumping_estimator_reset(&controller->estimator, &conditions->parameters, adapt);
    pumping_guidance_forget(&controller->guidance);
    memset(controller->guidance.plan, 0, sizeof controller->guidance.plan);
    controller->guidance.start.disturbance.is_aloft = false;
    controller->pursuit.phase = 0;
    controller->heading_command = PUMPING_CENTRE_HEADING;
    controller->path_changed = true;
}

PUMPING_RARE pumping_status pumping_reset(pumping_controller *controller, const pumping_parameters *parameters, bool adapt)
{
    if (!pumping_mark_is_initialised(controller->mark)) {
        return PUMPING_NOT_READY;
    }
    const pumping_conditions conditions =
        pumping_nominal_conditions(parameters != NULL ? *parameters : pumping_default_parameters());
    const pumping_status status = pumping_planner_plan(&controller->planner, &conditions, &controller->path);
    if (status & (PUMPING_BAD_PARAMETERS | PUMPING_PATH_FAILED)) {
        return status;
    }
    controller->mark = PUMPING_READY;
    pumping_cascade_clear(controller, &conditions, adapt);
    return status;
}

PUMPING_RARE pumping_status pumping_set_parameters(pumping_controller *controller, const pumping_parameters *parameters)
{
    if (!pumping_cascade_is_ready(controller)) {
        return PUMPING_NOT_READY;
    }
    if (!pumping_model_admits(parameters)) { /* Unwrapping a direction would hide its bounds. */
        return PUMPING_BAD_PARAMETERS;
    }
    const pumping_conditions conditions = pumping_cascade_path_conditions(controller, parameters);
    const pumping_status status = pumping_planner_plan(&controller->planner, &conditions, &controller->path);
    if (!(status & (PUMPING_BAD_PARAMETERS | PUMPING_PATH_FAILED))) {
        pumping_cascade_change(controller, &conditions.parameters);
        controller->path_changed = true;
    }
    return status;
}

PUMPING_RARE pumping_status pumping_post_parameters(pumping_controller *controller, const pumping_parameters *parameters)
{
    return pumping_cascade_is_ready(controller) ? pumping_mailbox_post(&controller->mailbox, parameters)
                                           : PUMPING_NOT_READY;
}

pumping_status pumping_set_mode(pumping_controller *controller, int mode)
{
    if (!pumping_cascade_is_ready(controller)) {
        return PUMPING_NOT_READY;
    }
    if (mode != PUMPING_FIGURE && mode != PUMPING_PARK && mode != PUMPING_PUMP) {
        return PUMPING_BAD_PARAMETERS;
    }
    pumping_shared_store(&controller->orders.order, (unsigned)mode);
    return PUMPING_OK;
}

pumping_status pumping_set_winch(pumping_controller *controller, bool is_enabled)
{
    if (!pumping_cascade_is_ready(controller)) {
        return PUMPING_NOT_READY;
    }
    pumping_winch_order_give(&controller->pumping.order, is_enabled);
    return PUMPING_OK;
}

pumping_parameters pumping_get_parameters(const pumping_controller *controller)
{
    return controller->estimator.conditions.parameters;
}

PUMPING_RARE int pumping_get_path(const pumping_controller *controller, pumping_path_point points[], int capacity)
{
    const int length =
        !pumping_cascade_is_ready(controller) ? 0 : pumping_path_points(&controller->path, points, capacity);
    for (int index = 0; index < length && index < capacity; index++) {
        points[index].state[1] = pumping_cascade_shown_azimuth(controller, points[index].state[1]);
    }
    return length;
}

PUMPING_RARE bool pumping_get_plan(const pumping_controller *controller, pumping_plan *plan)
{
    if (!pumping_cascade_is_ready(controller) || controller->mode == PUMPING_MODE_STARTING ||
        pumping_mode_is_neutral(controller->mode)) {
        return false;
    }
    pumping_guidance_show(&controller->guidance, plan);
    for (int k = 0; k <= PUMPING_HORIZON; k++) {
        plan->states[k][1] = pumping_cascade_shown_azimuth(controller, plan->states[k][1]);
    }
    return true;
}

PUMPING_RARE void pumping_forecast(
    const pumping_controller *controller, pumping_real duration, pumping_real steering, pumping_real state[PUMPING_STATES])
{
    if (!pumping_cascade_is_ready(controller)) {
        memcpy(state, pumping_initial_state, sizeof pumping_initial_state);
        return;
    }
    pumping_look_further(&controller->estimator, &controller->actuator, duration, steering, state);
    state[1] = pumping_cascade_shown_azimuth(controller, state[1]);
}
