#include "paper_shooting.h"

#include "paper_linear.h"

enum { AMPLITUDE = PAPER_STATES, OFFSET, UNKNOWNS };

PAPER_RARE void paper_shooting_begin(paper_shooting *shot, const paper_figure *figure)
{
    memset(shot, 0, sizeof *shot);
    memcpy(shot->state, figure->start, sizeof shot->state);
    for (int i = 0; i < PAPER_STATES; i++) {
        shot->sensitivity[i][i] = 1;
    }
    for (int i = 0; i < 2; i++) {
        shot->lowest[i] = PAPER_UNBOUNDED;
        shot->highest[i] = -PAPER_UNBOUNDED;
    }
}

void paper_shooting_note(paper_shooting *shot, const paper_real centre[2])
{
    for (int i = 0; i < 2; i++) {
        const paper_real from_centre = shot->state[i] - centre[i];
        shot->sum[i] += from_centre;
        shot->lowest[i] = paper_min(shot->lowest[i], from_centre);
        shot->highest[i] = paper_max(shot->highest[i], from_centre);
        for (int j = 0; j < UNKNOWNS; j++) {
            shot->sum_sensitivity[i][j] += shot->sensitivity[i][j];
        }
    }
    shot->points++;
}

void paper_shooting_carry(
    paper_shooting *shot, paper_real a[PAPER_STATES][PAPER_STATES], const paper_real b[PAPER_STATES], paper_real wave)
{
    for (int j = 0; j < UNKNOWNS; j++) {
        const paper_real heading_change = j == AMPLITUDE ? wave : j == OFFSET ? 1 : 0;
        paper_real next[PAPER_STATES];
        for (int i = 0; i < PAPER_STATES; i++) {
            next[i] = b[i] * heading_change;
            for (int k = 0; k < PAPER_STATES; k++) {
                next[i] += a[i][k] * shot->sensitivity[k][j];
            }
        }
        for (int i = 0; i < PAPER_STATES; i++) {
            shot->sensitivity[i][j] = next[i];
        }
    }
}

static paper_real residual(const paper_shooting *shot, const paper_figure *figure, int equation)
{
    return equation < PAPER_STATES ? shot->state[equation] - figure->start[equation]
                                : shot->sum[equation - PAPER_STATES] / (paper_real)shot->points;
}

PAPER_RARE paper_real paper_shooting_gap(
    const paper_shooting *shot, const paper_figure *figure, const paper_real centre[2])
{
    paper_real gap = 0;
    for (int i = 0; i < UNKNOWNS; i++) {
        const paper_real miss = residual(shot, figure, i);
        if (!paper_is_finite(miss)) {
            return PAPER_UNBOUNDED;
        }
        const paper_real target = i < PAPER_STATES ? figure->start[i] : centre[i - PAPER_STATES];
        gap = paper_max(gap, paper_abs(miss) / (1 + paper_abs(target)));
    }
    return gap;
}

PAPER_RARE void paper_shooting_centre(const paper_shooting *shot, paper_figure *figure)
{
    for (int i = 0; i < 2; i++) {
        figure->start[i] -= residual(shot, figure, PAPER_STATES + i);
    }
}

PAPER_RARE void paper_shooting_correct(const paper_shooting *shot, paper_figure *figure)
{
    paper_real system[UNKNOWNS * (UNKNOWNS + 1)];
    for (int i = 0; i < UNKNOWNS; i++) {
        paper_real *row = &system[i * (UNKNOWNS + 1)];
        for (int j = 0; j < UNKNOWNS; j++) {
            row[j] = i < PAPER_STATES
                ? shot->sensitivity[i][j] - (paper_real)(i == j)
                : shot->sum_sensitivity[i - PAPER_STATES][j] / (paper_real)shot->points;
        }
        row[UNKNOWNS] = -residual(shot, figure, i);
        paper_real size = 0;
        for (int j = 0; j < UNKNOWNS; j++) {
            size += paper_abs(row[j]);
        }
        if (size == 0) {
            row[i] = 1; /* A state that never changes keeps its initial value. */
        }
    }
    paper_real step[UNKNOWNS];
    paper_solve_linear(UNKNOWNS, system, step);

    const paper_real largest_angle = paper_max(paper_max(paper_abs(step[0]), paper_abs(step[1])),
        paper_max(paper_abs(step[AMPLITUDE]), paper_abs(step[OFFSET])));
    const paper_real scale = PAPER_SHOOTING_MAX_STEP / paper_max(largest_angle, PAPER_SHOOTING_MAX_STEP);
    for (int i = 0; i < PAPER_STATES; i++) {
        figure->start[i] += scale * step[i];
    }
    figure->amplitude += scale * step[AMPLITUDE];
    figure->offset += scale * step[OFFSET];
}

/* A kite that never turns back, or never moves, flies no figure of eight. */
bool paper_shooting_is_figure(const paper_shooting *shot, const paper_figure *figure)
{
    return figure->amplitude > PAPER_PI / 2 && shot->highest[1] > shot->lowest[1];
}
