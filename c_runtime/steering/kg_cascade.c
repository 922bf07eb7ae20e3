/* The calls of kg.h that set a controller up, give it orders and read it, between steps. */
#include "kg_cascade.h"

#include "kg_predictor.h"
#include "kg_shared.h"

KG_RARE kg_status kg_init(kg_controller *controller)
{
    memset(controller, 0, sizeof *controller);
    const kg_status status = kg_guidance_init(&controller->guidance);
    if (status != KG_OK) {
        return status;
    }
    controller->mark = KG_INITIALISED;
    controller->budget = KG_BUDGET;
    return kg_reset(controller, NULL, KG_ADAPT);
}

void kg_free(kg_controller *controller)
{
    if (kg_mark_is_initialised(controller->mark)) {
        kg_guidance_free(&controller->guidance);
    }
    controller->mark = 0;
}

KG_RARE void kg_cascade_clear(
    kg_controller *controller, const kg_conditions *conditions, bool adapt)
{
    controller->mode = KG_MODE_STARTING;
#if KG_HAS_PUMPING
    memset(&controller->pumping, 0, sizeof controller->pumping);
    controller->orders = (kg_orders){.order = KG_PUMP};
#else
#if KG_HAS_PATH_CHOICE
    controller->orders = (kg_orders){.order = (unsigned)kg_stored_paths[0].order};
#else
    controller->orders = (kg_orders){.order = KG_FIGURE};
#endif
#endif
    controller->mailbox.is_full = false;
#if KG_HAS_PATH_CHOICE
    controller->pilot = (kg_pilot){0, 0, false};
#endif
    memset(&controller->screen, 0, sizeof controller->screen);
#if KG_HAS_KINEMATIC
    controller->heading_sensor.disagreement = 0;
    controller->stall = (kg_stall){0, 0, 0};
#endif
#if KG_HAS_MEASUREMENTS
    memset(controller->measurements, 0, sizeof controller->measurements);
#endif
#if KG_HAS_LINE_STATE
    memset(&controller->reel, 0, sizeof controller->reel);
#endif
#if KG_HAS_STATION
    memset(&controller->winch_monitor, 0, sizeof controller->winch_monitor);
#endif
#if KG_HAS_INPUTS
    kg_inputs_rest(&controller->actuator.inputs, conditions);
#endif
#if KG_HAS_COMPASS
    controller->compass.middle = 0;
#endif
#if KG_HAS_SIGNALS
    memset(&controller->signals, 0, sizeof controller->signals);
#endif
    kg_monitor_pause(&controller->monitor);
    kg_actuator_rest_at(&controller->actuator, 0);
    kg_estimator_reset(&controller->estimator, &conditions->parameters, adapt);
    kg_guidance_forget(&controller->guidance);
    memset(controller->guidance.plan, 0, sizeof controller->guidance.plan);
    controller->guidance.start.disturbance.is_aloft = false;
    controller->pursuit.phase = 0;
    controller->heading_command = KG_CENTRE_HEADING;
    controller->path_changed = true;
}

KG_RARE kg_status kg_reset(kg_controller *controller, const kg_parameters *parameters, bool adapt)
{
    if (!kg_mark_is_initialised(controller->mark)) {
        return KG_NOT_READY;
    }
    const kg_conditions conditions =
        kg_nominal_conditions(parameters != NULL ? *parameters : kg_default_parameters());
#if KG_HAS_STORED_PATH
#if KG_HAS_PATH_CHOICE
    if (kg_model_admits(&conditions.parameters)) {
        kg_path_choice_reset(&controller->choice, &controller->path, &conditions);
    }
#endif
    const kg_status status = kg_path_place(&controller->path, &conditions, kg_initial_state);
#else
    const kg_status status = kg_planner_plan(&controller->planner, &conditions, &controller->path);
#endif
    if (status & (KG_BAD_PARAMETERS | KG_PATH_FAILED)) {
        return status;
    }
    controller->mark = KG_READY;
    kg_cascade_clear(controller, &conditions, adapt);
    return status;
}

KG_RARE kg_status kg_set_parameters(kg_controller *controller, const kg_parameters *parameters)
{
    if (!kg_cascade_is_ready(controller)) {
        return KG_NOT_READY;
    }
    if (!kg_model_admits(parameters)) { /* Unwrapping a direction would hide its bounds. */
        return KG_BAD_PARAMETERS;
    }
    const kg_conditions conditions = kg_cascade_path_conditions(controller, parameters);
#if KG_HAS_STORED_PATH
    const kg_status status =
        kg_path_place(&controller->path, &conditions, controller->estimator.motion);
#else
    const kg_status status = kg_planner_plan(&controller->planner, &conditions, &controller->path);
#endif
    if (!(status & (KG_BAD_PARAMETERS | KG_PATH_FAILED))) {
        kg_cascade_change(controller, &conditions.parameters);
        controller->path_changed = true;
    }
    return status;
}

KG_RARE kg_status kg_post_parameters(kg_controller *controller, const kg_parameters *parameters)
{
    return kg_cascade_is_ready(controller) ? kg_mailbox_post(&controller->mailbox, parameters)
                                           : KG_NOT_READY;
}

kg_status kg_set_mode(kg_controller *controller, int mode)
{
    if (!kg_cascade_is_ready(controller)) {
        return KG_NOT_READY;
    }
#if KG_HAS_PUMP_ORDER
    if (mode != KG_FIGURE && mode != KG_PARK && mode != KG_PUMP) {
#else
    if (mode != KG_FIGURE && mode != KG_PARK) {
#endif
        return KG_BAD_PARAMETERS;
    }
    kg_shared_store(&controller->orders.order, (unsigned)mode);
    return KG_OK;
}

#if KG_HAS_WINCH
kg_status kg_set_winch(kg_controller *controller, bool is_enabled)
{
    if (!kg_cascade_is_ready(controller)) {
        return KG_NOT_READY;
    }
#if KG_HAS_PUMPING
    kg_winch_order_give(&controller->pumping.order, is_enabled);
#else
    kg_winch_order_give(&controller->winch_monitor.order, is_enabled);
#endif
    return KG_OK;
}
#endif

kg_parameters kg_get_parameters(const kg_controller *controller)
{
    return controller->estimator.conditions.parameters;
}

#if KG_HAS_GENERAL
kg_states kg_get_states(const kg_controller *controller)
{
    kg_states states = {.gamma = KG_CENTRE_HEADING};
    if (!kg_cascade_is_ready(controller)) {
        memcpy(&states, kg_initial_state, sizeof kg_initial_state);
        return states;
    }
    memcpy(&states, controller->estimator.motion, sizeof states);
    states.phi = kg_cascade_shown_azimuth(controller, states.phi);
    return states;
}
#endif

KG_RARE int kg_get_path(const kg_controller *controller, kg_path_point points[], int capacity)
{
    const int length =
        !kg_cascade_is_ready(controller) ? 0 : kg_path_points(&controller->path, points, capacity);
    for (int index = 0; index < length && index < capacity; index++) {
        points[index].state[1] = kg_cascade_shown_azimuth(controller, points[index].state[1]);
    }
    return length;
}

KG_RARE bool kg_get_plan(const kg_controller *controller, kg_plan *plan)
{
    if (!kg_cascade_is_ready(controller) || controller->mode == KG_MODE_STARTING ||
        kg_mode_is_neutral(controller->mode)) {
        return false;
    }
    kg_guidance_show(&controller->guidance, plan);
    for (int k = 0; k <= KG_HORIZON; k++) {
        plan->states[k][1] = kg_cascade_shown_azimuth(controller, plan->states[k][1]);
    }
    return true;
}

KG_RARE void kg_forecast(
    const kg_controller *controller, kg_real duration, kg_real steering, kg_real state[KG_STATES])
{
    if (!kg_cascade_is_ready(controller)) {
        memcpy(state, kg_initial_state, sizeof kg_initial_state);
        return;
    }
    kg_look_further(&controller->estimator, &controller->actuator, duration, steering, state);
    state[1] = kg_cascade_shown_azimuth(controller, state[1]);
}
