/* Screening: which of a step's readings to use. */
#ifndef AUTOPILOT_SCREEN_H
#define AUTOPILOT_SCREEN_H

#include "autopilot_crosscheck.h"
#include "autopilot_gate.h"
#include "autopilot_stuck_sensor.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

/* What can be used of one step's input. */
typedef struct {
    autopilot_real angles[2]; /* theta and phi, rad */
    autopilot_real line_length; /* m */
    autopilot_real heading; /* rad */
    autopilot_real applied_steering;
    bool has_angles, has_line_length, has_heading, has_applied_steering;
    bool is_live[2]; /* each angle on its own, for the filter */
    bool has_moved; /* The kite is not where it was estimated to be. */
    autopilot_flags status;
} autopilot_readings;

/* No more than `most_steering` can have been applied. */
autopilot_readings autopilot_screen_input(autopilot_screen *screen, const autopilot_input *input,
    const autopilot_expectation *expected, autopilot_real most_steering);

#endif
