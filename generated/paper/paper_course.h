/* A first course, from a straight line through the angles. A filter cannot start without one. */
#ifndef PAPER_COURSE_H
#define PAPER_COURSE_H

#include "paper_math.h"

/* Its state stands in paper.h, so that the caller can own it. */

static inline void paper_course_restart(paper_course *line)
{
    line->count = line->elapsed = 0;
}

/* Call it at the end of every sample, with angles or without. */
static inline void paper_course_wait(paper_course *line)
{
    line->elapsed += line->count > 0;
}

/*
 * Adds theta and phi, whose standard deviation is `noise`. Returns whether the course is clear.
 * Then `travel` is the displacement in one sample, upward and toward +phi, in rad.
 */
bool paper_course_add(paper_course *line, const paper_real angles[2], paper_real noise, paper_real travel[2]);

#endif
