/* A first course, from a straight line through the angles. A filter cannot start without one. */
#ifndef AUTOPILOT_COURSE_H
#define AUTOPILOT_COURSE_H

#include "autopilot_math.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

static inline void autopilot_course_restart(autopilot_course *line)
{
    line->count = line->elapsed = 0;
}

/* Call it at the end of every sample, with angles or without. */
static inline void autopilot_course_wait(autopilot_course *line)
{
    line->elapsed += line->count > 0;
}

/*
 * Adds theta and phi, whose standard deviation is `noise`. Returns whether the course is clear.
 * Then `travel` is the displacement in one sample, upward and toward +phi, in rad.
 */
bool autopilot_course_add(autopilot_course *line, const autopilot_real angles[2], autopilot_real noise, autopilot_real travel[2]);

#endif
