/* Detecting an offset or a drift, by comparing the sensors with each other and with the model. */
#ifndef KG_CROSSCHECK_H
#define KG_CROSSCHECK_H

#include "kg_math.h"

/* ---- State ---- */

/* The filter's prediction for the last sample. All zero while it has no heading. */
typedef struct {
    kg_real change[3]; /* rad of theta, phi and the heading */
    kg_real speed_ratio;
    kg_real climb_error; /* rad of unexplained climb that model error can account for */
    kg_real carried; /* rad of change[0] that no speed ratio scales; zero on the figure */
#if KG_HAS_PARKING
    bool is_aloft; /* The prediction is by the model aloft. */
#endif
} kg_expectation;

typedef struct {
    kg_real last[2]; /* theta and phi, rad */
    kg_real velocity[2]; /* rad/s upward and toward +phi, smoothed */
    kg_real pointing[2]; /* the heading sensor's unit vector, smoothed */
    kg_real climb; /* rad of recent climb that the model does not explain */
    kg_real usual_square, watched; /* that climb's mean square, and the s that it covers */
    kg_real mean_ratio; /* the mean speed ratio; zero until there is one */
#if KG_HAS_PARKING
    kg_real settling; /* s for which the ratio aloft is still a guess */
    bool is_aloft; /* That mean is of the model aloft. */
#endif
    bool is_off_course; /* The heading sensor disagrees with the course. */
} kg_crosscheck;

/* ---- Calls ---- */

void kg_crosscheck_restart(kg_crosscheck *check, const kg_real angles[2]);

/* Whether the kite moves by more than noise and a resolution of `step` rad can explain. */
bool kg_crosscheck_is_moving(const kg_crosscheck *check, kg_real step);

/* Returns by how much the elevation may have drifted upward, once that is clear; else zero. */
kg_real kg_crosscheck_angles(kg_crosscheck *check, const kg_real angles[2],
    const kg_expectation *expected, bool trusts_both);

/* Where the course is not known, the last verdict stands. */
void kg_crosscheck_heading(kg_crosscheck *check, kg_real heading, bool knows_course);

/* Without a reading, so that the next one starts from agreement with the course. */
void kg_crosscheck_no_heading(kg_crosscheck *check);

#endif
