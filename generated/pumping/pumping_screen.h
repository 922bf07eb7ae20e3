/* Screening: which of a step's readings to use. */
#ifndef PUMPING_SCREEN_H
#define PUMPING_SCREEN_H

#include "pumping_crosscheck.h"
#include "pumping_gate.h"
#include "pumping_stuck_sensor.h"

/* Its state stands in pumping.h, so that the caller can own it. */

/* What can be used of one step's input. */
typedef struct {
    pumping_real angles[2]; /* theta and phi, rad */
    pumping_real line_length; /* m */
    pumping_real heading; /* rad */
    pumping_real applied_steering;
    bool has_angles, has_line_length, has_heading, has_applied_steering;
    bool is_live[2]; /* each angle on its own, for the filter */
    bool has_moved; /* The kite is not where it was estimated to be. */
    pumping_flags status;
} pumping_readings;

/* Whether the line angles show the kite in motion. */
bool pumping_screen_is_moving(const pumping_screen *screen);

/* No more than `most_steering` can have been applied. */
pumping_readings pumping_screen_input(pumping_screen *screen, const pumping_input *input,
    const pumping_expectation *expected, pumping_real most_steering);

#endif
