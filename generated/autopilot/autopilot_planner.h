/*
 * Finding a path that the actuator can fly with steering to spare, within every constraint.
 *
 * Each pass round the figure ends in a Newton step toward closing it. The first passes also change
 * its size and its centre, by the steering that it needs and the constraints that it meets. The
 * centre stays below the kite's ceiling. A figure that comes near a stated least airspeed is made
 * lower and tighter: it then has more wind, and climbs less.
 */
#ifndef AUTOPILOT_PLANNER_H
#define AUTOPILOT_PLANNER_H

#include "autopilot_clearance.h"
#include "autopilot_model.h"
#include "autopilot_path.h"
#include "autopilot_shooting.h"
#include "autopilot_work.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

/* Plans a whole path at once. Unless that succeeds, nothing changes. */
autopilot_status autopilot_planner_plan(autopilot_planner *planner, const autopilot_conditions *conditions, autopilot_path *path);

/* Works on a new path, a slice in each step, while estimates or the line length change. */
autopilot_status autopilot_planner_keep_up(autopilot_planner *planner, const autopilot_conditions *conditions, bool is_learning,
    autopilot_path *path, bool *has_new_path, autopilot_work *work);

#endif
