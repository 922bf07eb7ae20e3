/* Refusing measurements that are impossible, or that jump. Each sensor is judged on its own. */
#ifndef KG_SCREEN_H
#define KG_SCREEN_H

#include "kg_math.h"

/* ---- State ---- */

/* What a sensor last said, to tell a jump by. */
typedef struct {
    kg_real accepted[2], refused[2];
    int age; /* samples since one was accepted */
    int agreeing; /* refused readings in a row that fit each other */
    bool seen;
} kg_gate;

typedef struct {
    kg_gate angles, line_length, heading;
    int changes, repeats; /* of the angles: so far, and in a row */
} kg_screen;

/* ---- Calls ---- */

#define KG_LOWEST_ELEVATION KG_REAL(-0.5) /* rad; a lower reading is impossible */
#define KG_LARGEST_HEADING KG_REAL(10000.0) /* rad, whole turns included */
#define KG_FASTEST_TURN KG_REAL(5.0) /* rad/s that the heading may have moved while unseen */

/* What can be used of one step's input. */
typedef struct {
    kg_real angles[2]; /* theta and phi, rad */
    kg_real line_length; /* m */
    kg_real heading; /* rad */
    kg_real applied_steering;
    bool has_angles, has_line_length, has_heading, has_applied_steering;
    bool has_moved; /* the kite is elsewhere than was thought */
    kg_status status;
} kg_readings;

/* No more than `most_steering` can have been applied. */
kg_readings kg_screen_input(kg_screen *screen, const kg_input *input, kg_real most_steering);

#endif
