/* Screening: which of a step's readings to use. */
#ifndef KG_SCREEN_H
#define KG_SCREEN_H

#include "kg_crosscheck.h"
#include "kg_gate.h"
#include "kg_stuck_sensor.h"

/* ---- State ---- */

typedef struct {
    kg_gate angles, line_length, heading;
    kg_stuck_sensor stuck[3]; /* of theta, phi and the heading */
    kg_stuck_sensor stuck_line;
    kg_crosscheck crosscheck;
    kg_real turned_in_place; /* rad by the heading sensor, since a line angle last changed */
    kg_real unseen_climb; /* rad by the model, since the angles were last accepted */
    kg_real elevation_error; /* rad that theta is known to read too high */
    kg_real elevation_doubt; /* further rad from one detection of drift, which fade */
} kg_screen;

/* ---- Calls ---- */

/* What can be used of one step's input. */
typedef struct {
    kg_real angles[2]; /* theta and phi, rad */
    kg_real line_length; /* m */
    kg_real heading; /* rad */
    kg_real applied_steering;
    bool has_angles, has_line_length, has_heading, has_applied_steering;
    bool is_live[2]; /* each angle on its own, for the filter */
    bool has_moved; /* The kite is not where it was estimated to be. */
    kg_flags status;
} kg_readings;

#if KG_HAS_WINCH
/* Whether the line angles show the kite in motion. */
bool kg_screen_is_moving(const kg_screen *screen);
#endif

/* No more than `most_steering` can have been applied. */
kg_readings kg_screen_input(kg_screen *screen, const kg_input *input,
    const kg_expectation *expected, kg_real most_steering);

#endif
