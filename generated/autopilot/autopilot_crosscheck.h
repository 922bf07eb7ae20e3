/* Detecting an offset or a drift, by comparing the sensors with each other and with the model. */
#ifndef AUTOPILOT_CROSSCHECK_H
#define AUTOPILOT_CROSSCHECK_H

#include "autopilot_math.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

void autopilot_crosscheck_restart(autopilot_crosscheck *check, const autopilot_real angles[2]);

/* Whether the kite moves by more than noise and a resolution of `step` rad can explain. */
bool autopilot_crosscheck_is_moving(const autopilot_crosscheck *check, autopilot_real step);

/* Returns by how much the elevation may have drifted upward, once that is clear; else zero. */
autopilot_real autopilot_crosscheck_angles(autopilot_crosscheck *check, const autopilot_real angles[2],
    const autopilot_expectation *expected, bool trusts_both);

/* Where the course is not known, the last verdict stands. */
void autopilot_crosscheck_heading(autopilot_crosscheck *check, autopilot_real heading, bool knows_course);

/* Without a reading, so that the next one starts from agreement with the course. */
void autopilot_crosscheck_no_heading(autopilot_crosscheck *check);

#endif
