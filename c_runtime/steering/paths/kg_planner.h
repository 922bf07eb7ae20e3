/*
 * Finding a path that the actuator can fly with steering to spare, within every constraint.
 *
 * Each pass round the figure ends in a Newton step toward closing it. The first passes also change
 * its size and its centre, by the steering that it needs and the constraints that it meets. The
 * centre stays below the kite's ceiling. A figure that comes near a stated least airspeed is made
 * lower and tighter: it then has more wind, and climbs less.
 */
#ifndef KG_PLANNER_H
#define KG_PLANNER_H

#include "kg_clearance.h"
#include "kg_model.h"
#include "kg_path.h"
#include "kg_shooting.h"
#include "kg_work.h"

/* ---- State ---- */

typedef struct {
    kg_path path; /* being worked on */
    kg_shooting shot;
    kg_wish wish;
    kg_clearance clearance;
#if KG_HAS_ROOM_SEARCH
    kg_room room;
    bool is_blocked; /* by a constraint that depends on the place, in this pass */
    bool is_erratic; /* The slopes have thrown the figure about, so any room that it has is luck. */
    bool is_tight; /* The figure is to be the smallest, whatever the delay. */
    bool is_looking; /* This pass tests places, and flies no figure. */
#endif
    kg_real turn, most_turn, most_change; /* of the steering: rad/s, rad/s and rad/s^2 */
#if KG_HAS_LEAST_AIRSPEED
    kg_real slowest; /* of this pass, over the reference speed */
#endif
    int passes, sizing_passes;
    int age; /* samples since it started */
    int failures; /* in a row */
    bool is_cold, busy;
    bool is_outdated; /* the parameters or the signals have changed */
} kg_planner;

/* ---- Calls ---- */

/* Plans a whole path at once. Unless that succeeds, nothing changes. */
kg_status kg_planner_plan(kg_planner *planner, const kg_conditions *conditions, kg_path *path);

/* Works on a new path, a slice in each step, while estimates or the line length change. */
kg_status kg_planner_keep_up(kg_planner *planner, const kg_conditions *conditions, bool is_learning,
    kg_path *path, bool *has_new_path, kg_work *work);

#endif
