/* Screening: which of a step's readings to use. */
#ifndef PAPER_SCREEN_H
#define PAPER_SCREEN_H

#include "paper_crosscheck.h"
#include "paper_gate.h"
#include "paper_stuck_sensor.h"

/* Its state stands in paper.h, so that the caller can own it. */

/* What can be used of one step's input. */
typedef struct {
    paper_real angles[2]; /* theta and phi, rad */
    paper_real line_length; /* m */
    paper_real heading; /* rad */
    paper_real applied_steering;
    bool has_angles, has_line_length, has_heading, has_applied_steering;
    bool is_live[2]; /* each angle on its own, for the filter */
    bool has_moved; /* The kite is not where it was estimated to be. */
    paper_flags status;
} paper_readings;

/* No more than `most_steering` can have been applied. */
paper_readings paper_screen_input(paper_screen *screen, const paper_input *input,
    const paper_expectation *expected, paper_real most_steering);

#endif
