/* A first course, from a straight line through the angles. A filter cannot start without one. */
#ifndef KG_COURSE_H
#define KG_COURSE_H

#include "kg_math.h"

/* ---- State ---- */

typedef struct {
    int count, elapsed; /* samples in the fit, and samples since its first */
    kg_real origin[2], sum[2], moment[2], time_sum, time_squares;
} kg_course;

/* ---- Calls ---- */

static inline void kg_course_restart(kg_course *line)
{
    line->count = line->elapsed = 0;
}

/* Call it at the end of every sample, with angles or without. */
static inline void kg_course_wait(kg_course *line)
{
    line->elapsed += line->count > 0;
}

/*
 * Adds theta and phi, whose standard deviation is `noise`. Returns whether the course is clear.
 * Then `travel` is the displacement in one sample, upward and toward +phi, in rad.
 */
bool kg_course_add(kg_course *line, const kg_real angles[2], kg_real noise, kg_real travel[2]);

#endif
