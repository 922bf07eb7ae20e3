/*
 * Closing a figure of eight by Newton shooting.
 *
 * The heading is offset + amplitude sin(2 pi phase). The unknowns are the start state, the
 * amplitude and the offset; the equations are that every state returns to its start, and that the
 * mean position is the figure's centre. A pass flies the figure once.
 */
#ifndef PAPER_SHOOTING_H
#define PAPER_SHOOTING_H

#include "paper_math.h"

/* Its state stands in paper.h, so that the caller can own it. */

void paper_shooting_begin(paper_shooting *shot, const paper_figure *figure);

/* Counts shot->state as a point of the figure. The caller then moves it on. */
void paper_shooting_note(paper_shooting *shot, const paper_real centre[2]);

/* Carries the sensitivities through that move, whose derivatives are `a` by the state and `b` by
 * the heading. */
void paper_shooting_carry(
    paper_shooting *shot, paper_real a[PAPER_STATES][PAPER_STATES], const paper_real b[PAPER_STATES], paper_real wave);

/* How far a whole pass is from closing, relative to 1 + |state|. PAPER_UNBOUNDED after a NaN. */
paper_real paper_shooting_gap(const paper_shooting *shot, const paper_figure *figure, const paper_real centre[2]);

/* Two ways to a better figure: shifting it onto the centre, and a Newton step. */
void paper_shooting_centre(const paper_shooting *shot, paper_figure *figure);
void paper_shooting_correct(const paper_shooting *shot, paper_figure *figure);

bool paper_shooting_is_figure(const paper_shooting *shot, const paper_figure *figure);

#endif
