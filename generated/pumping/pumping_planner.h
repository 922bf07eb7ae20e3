/*
 * Finding a path that the actuator can fly with steering to spare, within every constraint.
 *
 * Each pass round the figure ends in a Newton step toward closing it. The first passes also change
 * its size and its centre, by the steering that it needs and the constraints that it meets. The
 * centre stays below the kite's ceiling. A figure that comes near a stated least airspeed is made
 * lower and tighter: it then has more wind, and climbs less.
 */
#ifndef PUMPING_PLANNER_H
#define PUMPING_PLANNER_H

#include "pumping_clearance.h"
#include "pumping_model.h"
#include "pumping_path.h"
#include "pumping_shooting.h"
#include "pumping_work.h"

/* Its state stands in pumping.h, so that the caller can own it. */

/* Plans a whole path at once. Unless that succeeds, nothing changes. */
pumping_status pumping_planner_plan(pumping_planner *planner, const pumping_conditions *conditions, pumping_path *path);

/* Works on a new path, a slice in each step, while estimates or the line length change. */
pumping_status pumping_planner_keep_up(pumping_planner *planner, const pumping_conditions *conditions, bool is_learning,
    pumping_path *path, bool *has_new_path, pumping_work *work);

#endif
