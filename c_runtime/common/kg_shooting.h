/*
 * Closing a figure of eight by Newton shooting.
 *
 * The heading is offset + amplitude sin(2 pi phase). The unknowns are the start state, the
 * amplitude and the offset; the equations are that every state returns to its start, and that the
 * mean position is the figure's centre. A pass flies the figure once.
 */
#ifndef KG_SHOOTING_H
#define KG_SHOOTING_H

#include "kg_math.h"

/* ---- State ---- */

typedef struct {
    kg_real start[KG_STATES];
    kg_real amplitude, offset; /* rad */
} kg_figure;

/* The pass under way. Sensitivities are to the unknowns. */
typedef struct {
    kg_real state[KG_STATES];
    kg_real sensitivity[KG_STATES][KG_STATES + 2];
    kg_real sum[2], lowest[2], highest[2]; /* of theta and phi, from the figure's centre */
    kg_real sum_sensitivity[2][KG_STATES + 2];
    int points;
} kg_shooting;

/* ---- Calls ---- */

void kg_shooting_begin(kg_shooting *shot, const kg_figure *figure);

/* Counts shot->state as a point of the figure. The caller then moves it on. */
void kg_shooting_note(kg_shooting *shot, const kg_real centre[2]);

/* Carries the sensitivities through that move, whose derivatives are `a` by the state and `b` by
 * the heading. */
void kg_shooting_carry(
    kg_shooting *shot, kg_real a[KG_STATES][KG_STATES], const kg_real b[KG_STATES], kg_real wave);

/* How far a whole pass is from closing, relative to 1 + |state|. KG_UNBOUNDED after a NaN. */
kg_real kg_shooting_gap(const kg_shooting *shot, const kg_figure *figure, const kg_real centre[2]);

/* Two ways to a better figure: shifting it onto the centre, and a Newton step. */
void kg_shooting_centre(const kg_shooting *shot, kg_figure *figure);
void kg_shooting_correct(const kg_shooting *shot, kg_figure *figure);

bool kg_shooting_is_figure(const kg_shooting *shot, const kg_figure *figure);

#endif
