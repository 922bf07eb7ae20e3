/* Which readings to believe. */
#ifndef PAPER_SCREEN_H
#define PAPER_SCREEN_H

#include "paper_crosscheck.h"
#include "paper_gate.h"
#include "paper_stuck_sensor.h"

/* Its state stands in paper.h, so that the caller can own it. */

#define PAPER_HANGING_ELEVATION PAPER_REAL(0.9) /* rad, above which a kite may be at rest */
#define PAPER_LOWEST_ELEVATION PAPER_REAL(-0.5) /* rad; a lower reading is impossible */
#define PAPER_LARGEST_HEADING PAPER_REAL(10000.0) /* rad, whole turns included */
#define PAPER_FASTEST_TURN PAPER_REAL(5.0) /* rad/s that the heading may have moved while unseen */

/* rad/s by which an unseen elevation is taken to sink, so that its errors lead upward */
#define PAPER_UNSEEN_SINK PAPER_REAL(0.012)

/* What can be used of one step's input. */
typedef struct {
    paper_real angles[2]; /* theta and phi, rad */
    paper_real line_length; /* m */
    paper_real heading; /* rad */
    paper_real applied_steering;
    bool has_angles, has_line_length, has_heading, has_applied_steering;
    bool is_live[2]; /* each angle on its own, for the filter */
    bool has_moved; /* the kite is elsewhere than was thought */
    paper_status status;
} paper_readings;

/* No more than `most_steering` can have been applied. */
paper_readings paper_screen_input(paper_screen *screen, const paper_input *input,
    const paper_expectation *expected, paper_real most_steering);

#endif
