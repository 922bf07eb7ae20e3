/* The blocks that make up a controller, for kg.c to step and kg_cascade.c to set up. */
#ifndef KG_CASCADE_H
#define KG_CASCADE_H

#include "kg_actuator.h"
#include "kg_estimator.h"
#include "kg_guidance.h"
#include "kg_mailbox.h"
#include "kg_mode.h"
#include "kg_monitor.h"
#include "kg_orders.h"
#include "kg_path.h"
#include "kg_pursuit.h"
#include "kg_screen.h"
#include "kg_tracker.h"
#if KG_HAS_KINEMATIC
#include "kg_heading_sensor.h"
#include "kg_stall.h"
#endif
#if !KG_HAS_STORED_PATH
#include "kg_planner.h"
#endif
#if KG_HAS_PATH_CHOICE
#include "kg_path_choice.h"
#include "kg_pilot.h"
#endif
#if KG_HAS_MEASUREMENTS
#include "kg_measurements.h"
#endif
#if KG_HAS_LINE_STATE
#include "kg_line_monitor.h"
#endif
#if KG_HAS_INPUTS
#include "kg_input_plan.h"
#endif
#if KG_HAS_COMPASS
#include "kg_compass.h"
#endif
#if KG_HAS_PUMPING
#include "kg_pumping.h"
#endif
#if KG_HAS_STATION
#include "kg_winch_monitor.h"
#endif
#if KG_HAS_SIGNALS
#include "kg_signals.h"
#endif

/* ---- State ---- */

/* What is left to do for the plan. */
typedef enum { KG_PLAN_DONE, KG_PLAN_AIM, KG_PLAN_SOLVE } kg_plan_task;

struct kg_controller {
    uint32_t mark; /* KG_INITIALISED, and then KG_READY */
    int32_t budget; /* of each step: see kg_work.h */
    kg_mode mode;
    kg_orders orders;
    int obeyed; /* the order as the last step read it, for the black box */
    kg_mailbox mailbox;
    kg_screen screen;
#if KG_HAS_KINEMATIC
    kg_heading_sensor heading_sensor;
#endif
#if KG_HAS_COMPASS
    kg_compass compass;
#endif
#if KG_HAS_SIGNALS
    kg_signals signals;
#endif
    kg_actuator actuator;
    kg_estimator estimator;
#if KG_HAS_MEASUREMENTS
    kg_measurement measurements[KG_MEASUREMENTS];
#endif
#if KG_HAS_LINE_STATE
    kg_reel_monitor reel;
#endif
#if !KG_HAS_STORED_PATH
    kg_planner planner;
#endif
    kg_path path;
#if KG_HAS_PATH_CHOICE
    kg_path_choice choice;
    kg_pilot pilot;
#endif
    kg_pursuit pursuit;
    kg_monitor monitor;
#if KG_HAS_KINEMATIC
    kg_stall stall;
#endif
#if KG_HAS_PUMPING
    kg_pumping pumping;
#endif
#if KG_HAS_STATION
    kg_winch_monitor winch_monitor;
#endif
    kg_guidance guidance;
    kg_tracker tracker;
    kg_plan_task plan_task;
    kg_status plan_status;
    kg_real heading_command; /* rad, as last reported */
    bool path_changed; /* since the last output */
};

/* ---- Calls ---- */

/* The public calls are declared in kg.h. These are their helpers. */

/* Forgets the flight, but for its path. */
void kg_cascade_clear(kg_controller *controller, const kg_conditions *conditions, bool adapt);

/* The azimuth in the sensor's own range. */
static inline kg_real kg_cascade_shown_azimuth(const kg_controller *controller, kg_real phi)
{
#if KG_HAS_COMPASS
    return kg_compass_show(&controller->compass, phi);
#else
    (void)controller;
    return phi;
#endif
}

/* The conditions to plan a path for: these parameters, and the signals' means. */
static inline kg_conditions kg_cascade_path_conditions(
    const kg_controller *controller, const kg_parameters *parameters)
{
    kg_conditions conditions = controller->estimator.conditions;
    conditions.parameters = *parameters;
#if KG_HAS_DIRECTIONS
    kg_align_directions(&conditions.parameters, &controller->estimator.conditions.parameters);
#endif
#if KG_HAS_SIGNALS
    kg_signals_lasting(&controller->signals, &conditions);
#endif
    return conditions;
}

/* Takes up parameters that the user has set. */
static inline void kg_cascade_change(kg_controller *controller, const kg_parameters *parameters)
{
#if KG_HAS_STATION
    kg_pull_check_trust(
        &controller->winch_monitor.pull, &controller->estimator.conditions.parameters, parameters);
#endif
    kg_estimator_change(&controller->estimator, parameters);
}

static inline bool kg_cascade_is_ready(const kg_controller *controller)
{
    return controller->mark == KG_READY;
}

#endif
