/* Detecting an offset or a drift, by comparing the sensors with each other and with the model. */
#ifndef PAPER_CROSSCHECK_H
#define PAPER_CROSSCHECK_H

#include "paper_math.h"

/* Its state stands in paper.h, so that the caller can own it. */

void paper_crosscheck_restart(paper_crosscheck *check, const paper_real angles[2]);

/* Whether the kite moves by more than noise and a resolution of `step` rad can explain. */
bool paper_crosscheck_is_moving(const paper_crosscheck *check, paper_real step);

/* Returns by how much the elevation may have drifted upward, once that is clear; else zero. */
paper_real paper_crosscheck_angles(paper_crosscheck *check, const paper_real angles[2],
    const paper_expectation *expected, bool trusts_both);

/* Where the course is not known, the last verdict stands. */
void paper_crosscheck_heading(paper_crosscheck *check, paper_real heading, bool knows_course);

/* Without a reading, so that the next one starts from agreement with the course. */
void paper_crosscheck_no_heading(paper_crosscheck *check);

#endif
