/* A first course, from a straight line through the angles. A filter cannot start without one. */
#ifndef PUMPING_COURSE_H
#define PUMPING_COURSE_H

#include "pumping_math.h"

/* Its state stands in pumping.h, so that the caller can own it. */

static inline void pumping_course_restart(pumping_course *line)
{
    line->count = line->elapsed = 0;
}

/* Call it at the end of every sample, with angles or without. */
static inline void pumping_course_wait(pumping_course *line)
{
    line->elapsed += line->count > 0;
}

/*
 * Adds theta and phi, whose standard deviation is `noise`. Returns whether the course is clear.
 * Then `travel` is the displacement in one sample, upward and toward +phi, in rad.
 */
bool pumping_course_add(pumping_course *line, const pumping_real angles[2], pumping_real noise, pumping_real travel[2]);

#endif
