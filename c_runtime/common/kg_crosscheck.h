/* Judging sensors that work against each other and the model, for an offset or a drift. */
#ifndef KG_CROSSCHECK_H
#define KG_CROSSCHECK_H

#include "kg_math.h"

/* ---- State ---- */

/* What the filter had the kite do in the last sample. All zero while it has no heading. */
typedef struct {
    kg_real change[3]; /* rad of theta, phi and the heading */
    kg_real speed_ratio;
    kg_real climb_error; /* rad of unexplained climb that the model may be to blame for */
} kg_expectation;

typedef struct {
    kg_real last[2]; /* theta and phi, rad */
    kg_real velocity[2]; /* rad/s upward and toward +phi, smoothed */
    kg_real pointing[2]; /* the heading sensor's direction, likewise */
    kg_real climb; /* rad of late that the model does not explain */
    kg_real usual_square, watched; /* the mean of its square, and over how many seconds */
    kg_real mean_ratio; /* of the speed; zero until there is one */
    bool is_off_course; /* the heading sensor */
} kg_crosscheck;

/* ---- Calls ---- */

void kg_crosscheck_restart(kg_crosscheck *check, const kg_real angles[2]);

/* Whether the kite moves by more than noise and angles in such steps could feign. */
bool kg_crosscheck_is_moving(const kg_crosscheck *check, kg_real step);

/* Returns by how much the elevation has drifted upward, once that is clear; else zero. */
kg_real kg_crosscheck_angles(kg_crosscheck *check, const kg_real angles[2],
    const kg_expectation *expected, bool trusts_both);

/* Where the course is not known, the last verdict stands. */
void kg_crosscheck_heading(kg_crosscheck *check, kg_real heading, bool knows_course);

/* So that the sensor starts level with the course when it speaks again. */
void kg_crosscheck_no_heading(kg_crosscheck *check);

#endif
