/* Which readings to believe. */
#ifndef KG_SCREEN_H
#define KG_SCREEN_H

#include "kg_crosscheck.h"
#include "kg_gate.h"
#include "kg_stuck_sensor.h"

/* ---- State ---- */

typedef struct {
    kg_gate angles, line_length, heading;
    kg_stuck_sensor repeat[3]; /* of theta, phi and the heading */
    kg_crosscheck crosscheck;
    kg_real turned_in_place; /* rad by the heading sensor, since a line angle last changed */
    kg_real unseen_climb; /* rad by the model, since the angles were last accepted */
    kg_real elevation_error; /* rad that theta is taken to read too high, */
    kg_real elevation_doubt; /* and what it may read on top of that */
} kg_screen;

/* ---- Calls ---- */

#define KG_HANGING_ELEVATION KG_REAL(0.9) /* rad, above which a kite may be at rest */
#define KG_LOWEST_ELEVATION KG_REAL(-0.5) /* rad; a lower reading is impossible */
#define KG_LARGEST_HEADING KG_REAL(10000.0) /* rad, whole turns included */
#define KG_FASTEST_TURN KG_REAL(5.0) /* rad/s that the heading may have moved while unseen */

/* rad/s by which an unseen elevation is taken to sink, so that its errors lead upward */
#define KG_UNSEEN_SINK KG_REAL(0.012)

/* What can be used of one step's input. */
typedef struct {
    kg_real angles[2]; /* theta and phi, rad */
    kg_real line_length; /* m */
    kg_real heading; /* rad */
    kg_real applied_steering;
    bool has_angles, has_line_length, has_heading, has_applied_steering;
    bool is_live[2]; /* each angle on its own, for the filter */
    bool has_moved; /* the kite is elsewhere than was thought */
    kg_status status;
} kg_readings;

/* No more than `most_steering` can have been applied. */
kg_readings kg_screen_input(kg_screen *screen, const kg_input *input,
    const kg_expectation *expected, kg_real most_steering);

#endif
