/* Detecting an offset or a drift, by comparing the sensors with each other and with the model. */
#ifndef PUMPING_CROSSCHECK_H
#define PUMPING_CROSSCHECK_H

#include "pumping_math.h"

/* Its state stands in pumping.h, so that the caller can own it. */

void pumping_crosscheck_restart(pumping_crosscheck *check, const pumping_real angles[2]);

/* Whether the kite moves by more than noise and a resolution of `step` rad can explain. */
bool pumping_crosscheck_is_moving(const pumping_crosscheck *check, pumping_real step);

/* Returns by how much the elevation may have drifted upward, once that is clear; else zero. */
pumping_real pumping_crosscheck_angles(pumping_crosscheck *check, const pumping_real angles[2],
    const pumping_expectation *expected, bool trusts_both);

/* Where the course is not known, the last verdict stands. */
void pumping_crosscheck_heading(pumping_crosscheck *check, pumping_real heading, bool knows_course);

/* Without a reading, so that the next one starts from agreement with the course. */
void pumping_crosscheck_no_heading(pumping_crosscheck *check);

#endif
