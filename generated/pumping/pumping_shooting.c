#include "pumping_shooting.h"

#include "pumping_linear.h"

enum { AMPLITUDE = PUMPING_STATES, OFFSET, UNKNOWNS };

PUMPING_RARE void pumping_shooting_begin(pumping_shooting *shot, const pumping_figure *figure)
{
    memset(shot, 0, sizeof *shot);
    memcpy(shot->state, figure->start, sizeof shot->state);
    for (int i = 0; i < PUMPING_STATES; i++) {
        shot->sensitivity[i][i] = 1;
    }
    for (int i = 0; i < 2; i++) {
        shot->lowest[i] = PUMPING_UNBOUNDED;
        shot->highest[i] = -PUMPING_UNBOUNDED;
    }
}

void pumping_shooting_note(pumping_shooting *shot, const pumping_real centre[2])
{
    for (int i = 0; i < 2; i++) {
        const pumping_real from_centre = shot->state[i] - centre[i];
        shot->sum[i] += from_centre;
        shot->lowest[i] = pumping_min(shot->lowest[i], from_centre);
        shot->highest[i] = pumping_max(shot->highest[i], from_centre);
        for (int j = 0; j < UNKNOWNS; j++) {
            shot->sum_sensitivity[i][j] += shot->sensitivity[i][j];
        }
    }
    shot->points++;
}

void pumping_shooting_carry(
    pumping_shooting *shot, pumping_real a[PUMPING_STATES][PUMPING_STATES], const pumping_real b[PUMPING_STATES], pumping_real wave)
{
    for (int j = 0; j < UNKNOWNS; j++) {
        const pumping_real heading_change = j == AMPLITUDE ? wave : j == OFFSET ? 1 : 0;
        pumping_real next[PUMPING_STATES];
        for (int i = 0; i < PUMPING_STATES; i++) {
            next[i] = b[i] * heading_change;
            for (int k = 0; k < PUMPING_STATES; k++) {
                next[i] += a[i][k] * shot->sensitivity[k][j];
            }
        }
        for (int i = 0; i < PUMPING_STATES; i++) {
            shot->sensitivity[i][j] = next[i];
        }
    }
}

static pumping_real residual(const pumping_shooting *shot, const pumping_figure *figure, int equation)
{
    return equation < PUMPING_STATES ? shot->state[equation] - figure->start[equation]
                                : shot->sum[equation - PUMPING_STATES] / (pumping_real)shot->points;
}

PUMPING_RARE pumping_real pumping_shooting_gap(
    const pumping_shooting *shot, const pumping_figure *figure, const pumping_real centre[2])
{
    pumping_real gap = 0;
    for (int i = 0; i < UNKNOWNS; i++) {
        const pumping_real miss = residual(shot, figure, i);
        if (!pumping_is_finite(miss)) {
            return PUMPING_UNBOUNDED;
        }
        const pumping_real target = i < PUMPING_STATES ? figure->start[i] : centre[i - PUMPING_STATES];
        gap = pumping_max(gap, pumping_abs(miss) / (1 + pumping_abs(target)));
    }
    return gap;
}

PUMPING_RARE void pumping_shooting_centre(const pumping_shooting *shot, pumping_figure *figure)
{
    for (int i = 0; i < 2; i++) {
        figure->start[i] -= residual(shot, figure, PUMPING_STATES + i);
    }
}

PUMPING_RARE void pumping_shooting_correct(const pumping_shooting *shot, pumping_figure *figure)
{
    pumping_real system[UNKNOWNS * (UNKNOWNS + 1)];
    for (int i = 0; i < UNKNOWNS; i++) {
        pumping_real *row = &system[i * (UNKNOWNS + 1)];
        for (int j = 0; j < UNKNOWNS; j++) {
            row[j] = i < PUMPING_STATES
                ? shot->sensitivity[i][j] - (pumping_real)(i == j)
                : shot->sum_sensitivity[i - PUMPING_STATES][j] / (pumping_real)shot->points;
        }
        row[UNKNOWNS] = -residual(shot, figure, i);
        pumping_real size = 0;
        for (int j = 0; j < UNKNOWNS; j++) {
            size += pumping_abs(row[j]);
        }
        if (size == 0) {
            row[i] = 1; /* A state that never changes keeps its initial value. */
        }
    }
    pumping_real step[UNKNOWNS];
    pumping_solve_linear(UNKNOWNS, system, step);

    const pumping_real largest_angle = pumping_max(pumping_max(pumping_abs(step[0]), pumping_abs(step[1])),
        pumping_max(pumping_abs(step[AMPLITUDE]), pumping_abs(step[OFFSET])));
    const pumping_real scale = PUMPING_SHOOTING_MAX_STEP / pumping_max(largest_angle, PUMPING_SHOOTING_MAX_STEP);
    for (int i = 0; i < PUMPING_STATES; i++) {
        figure->start[i] += scale * step[i];
    }
    figure->amplitude += scale * step[AMPLITUDE];
    figure->offset += scale * step[OFFSET];
}

/* A kite that never turns back, or never moves, flies no figure of eight. */
bool pumping_shooting_is_figure(const pumping_shooting *shot, const pumping_figure *figure)
{
    return figure->amplitude > PUMPING_PI / 2 && shot->highest[1] > shot->lowest[1];
}
