/*
 * Closing a figure of eight by Newton shooting.
 *
 * The heading is offset + amplitude sin(2 pi phase). The unknowns are the start state, the
 * amplitude and the offset; the equations are that every state returns to its start, and that the
 * mean position is the figure's centre. A pass flies the figure once.
 */
#ifndef AUTOPILOT_SHOOTING_H
#define AUTOPILOT_SHOOTING_H

#include "autopilot_math.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

void autopilot_shooting_begin(autopilot_shooting *shot, const autopilot_figure *figure);

/* Counts shot->state as a point of the figure. The caller then moves it on. */
void autopilot_shooting_note(autopilot_shooting *shot, const autopilot_real centre[2]);

/* Carries the sensitivities through that move, whose derivatives are `a` by the state and `b` by
 * the heading. */
void autopilot_shooting_carry(
    autopilot_shooting *shot, autopilot_real a[AUTOPILOT_STATES][AUTOPILOT_STATES], const autopilot_real b[AUTOPILOT_STATES], autopilot_real wave);

/* How far a whole pass is from closing, relative to 1 + |state|. AUTOPILOT_UNBOUNDED after a NaN. */
autopilot_real autopilot_shooting_gap(const autopilot_shooting *shot, const autopilot_figure *figure, const autopilot_real centre[2]);

/* Two ways to a better figure: shifting it onto the centre, and a Newton step. */
void autopilot_shooting_centre(const autopilot_shooting *shot, autopilot_figure *figure);
void autopilot_shooting_correct(const autopilot_shooting *shot, autopilot_figure *figure);

bool autopilot_shooting_is_figure(const autopilot_shooting *shot, const autopilot_figure *figure);

#endif
