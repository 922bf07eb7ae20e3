/*
 * Closing a figure of eight by Newton shooting.
 *
 * The heading is offset + amplitude sin(2 pi phase). The unknowns are the start state, the
 * amplitude and the offset; the equations are that every state returns to its start, and that the
 * mean position is the figure's centre. A pass flies the figure once.
 */
#ifndef PUMPING_SHOOTING_H
#define PUMPING_SHOOTING_H

#include "pumping_math.h"

/* Its state stands in pumping.h, so that the caller can own it. */

void pumping_shooting_begin(pumping_shooting *shot, const pumping_figure *figure);

/* Counts shot->state as a point of the figure. The caller then moves it on. */
void pumping_shooting_note(pumping_shooting *shot, const pumping_real centre[2]);

/* Carries the sensitivities through that move, whose derivatives are `a` by the state and `b` by
 * the heading. */
void pumping_shooting_carry(
    pumping_shooting *shot, pumping_real a[PUMPING_STATES][PUMPING_STATES], const pumping_real b[PUMPING_STATES], pumping_real wave);

/* How far a whole pass is from closing, relative to 1 + |state|. PUMPING_UNBOUNDED after a NaN. */
pumping_real pumping_shooting_gap(const pumping_shooting *shot, const pumping_figure *figure, const pumping_real centre[2]);

/* Two ways to a better figure: shifting it onto the centre, and a Newton step. */
void pumping_shooting_centre(const pumping_shooting *shot, pumping_figure *figure);
void pumping_shooting_correct(const pumping_shooting *shot, pumping_figure *figure);

bool pumping_shooting_is_figure(const pumping_shooting *shot, const pumping_figure *figure);

#endif
