#include "autopilot_shooting.h"

#include "autopilot_linear.h"

enum { AMPLITUDE = AUTOPILOT_STATES, OFFSET, UNKNOWNS };

AUTOPILOT_RARE void autopilot_shooting_begin(autopilot_shooting *shot, const autopilot_figure *figure)
{
    memset(shot, 0, sizeof *shot);
    memcpy(shot->state, figure->start, sizeof shot->state);
    for (int i = 0; i < AUTOPILOT_STATES; i++) {
        shot->sensitivity[i][i] = 1;
    }
    for (int i = 0; i < 2; i++) {
        shot->lowest[i] = AUTOPILOT_UNBOUNDED;
        shot->highest[i] = -AUTOPILOT_UNBOUNDED;
    }
}

void autopilot_shooting_note(autopilot_shooting *shot, const autopilot_real centre[2])
{
    for (int i = 0; i < 2; i++) {
        const autopilot_real from_centre = shot->state[i] - centre[i];
        shot->sum[i] += from_centre;
        shot->lowest[i] = autopilot_min(shot->lowest[i], from_centre);
        shot->highest[i] = autopilot_max(shot->highest[i], from_centre);
        for (int j = 0; j < UNKNOWNS; j++) {
            shot->sum_sensitivity[i][j] += shot->sensitivity[i][j];
        }
    }
    shot->points++;
}

void autopilot_shooting_carry(
    autopilot_shooting *shot, autopilot_real a[AUTOPILOT_STATES][AUTOPILOT_STATES], const autopilot_real b[AUTOPILOT_STATES], autopilot_real wave)
{
    for (int j = 0; j < UNKNOWNS; j++) {
        const autopilot_real heading_change = j == AMPLITUDE ? wave : j == OFFSET ? 1 : 0;
        autopilot_real next[AUTOPILOT_STATES];
        for (int i = 0; i < AUTOPILOT_STATES; i++) {
            next[i] = b[i] * heading_change;
            for (int k = 0; k < AUTOPILOT_STATES; k++) {
                next[i] += a[i][k] * shot->sensitivity[k][j];
            }
        }
        for (int i = 0; i < AUTOPILOT_STATES; i++) {
            shot->sensitivity[i][j] = next[i];
        }
    }
}

static autopilot_real residual(const autopilot_shooting *shot, const autopilot_figure *figure, int equation)
{
    return equation < AUTOPILOT_STATES ? shot->state[equation] - figure->start[equation]
                                : shot->sum[equation - AUTOPILOT_STATES] / (autopilot_real)shot->points;
}

AUTOPILOT_RARE autopilot_real autopilot_shooting_gap(
    const autopilot_shooting *shot, const autopilot_figure *figure, const autopilot_real centre[2])
{
    autopilot_real gap = 0;
    for (int i = 0; i < UNKNOWNS; i++) {
        const autopilot_real miss = residual(shot, figure, i);
        if (!autopilot_is_finite(miss)) {
            return AUTOPILOT_UNBOUNDED;
        }
        const autopilot_real target = i < AUTOPILOT_STATES ? figure->start[i] : centre[i - AUTOPILOT_STATES];
        gap = autopilot_max(gap, autopilot_abs(miss) / (1 + autopilot_abs(target)));
    }
    return gap;
}

AUTOPILOT_RARE void autopilot_shooting_centre(const autopilot_shooting *shot, autopilot_figure *figure)
{
    for (int i = 0; i < 2; i++) {
        figure->start[i] -= residual(shot, figure, AUTOPILOT_STATES + i);
    }
}

AUTOPILOT_RARE void autopilot_shooting_correct(const autopilot_shooting *shot, autopilot_figure *figure)
{
    autopilot_real system[UNKNOWNS * (UNKNOWNS + 1)];
    for (int i = 0; i < UNKNOWNS; i++) {
        autopilot_real *row = &system[i * (UNKNOWNS + 1)];
        for (int j = 0; j < UNKNOWNS; j++) {
            row[j] = i < AUTOPILOT_STATES
                ? shot->sensitivity[i][j] - (autopilot_real)(i == j)
                : shot->sum_sensitivity[i - AUTOPILOT_STATES][j] / (autopilot_real)shot->points;
        }
        row[UNKNOWNS] = -residual(shot, figure, i);
        autopilot_real size = 0;
        for (int j = 0; j < UNKNOWNS; j++) {
            size += autopilot_abs(row[j]);
        }
        if (size == 0) {
            row[i] = 1; /* A state that never changes keeps its initial value. */
        }
    }
    autopilot_real step[UNKNOWNS];
    autopilot_solve_linear(UNKNOWNS, system, step);

    const autopilot_real largest_angle = autopilot_max(autopilot_max(autopilot_abs(step[0]), autopilot_abs(step[1])),
        autopilot_max(autopilot_abs(step[AMPLITUDE]), autopilot_abs(step[OFFSET])));
    const autopilot_real scale = AUTOPILOT_SHOOTING_MAX_STEP / autopilot_max(largest_angle, AUTOPILOT_SHOOTING_MAX_STEP);
    for (int i = 0; i < AUTOPILOT_STATES; i++) {
        figure->start[i] += scale * step[i];
    }
    figure->amplitude += scale * step[AMPLITUDE];
    figure->offset += scale * step[OFFSET];
}

/* A kite that never turns back, or never moves, flies no figure of eight. */
bool autopilot_shooting_is_figure(const autopilot_shooting *shot, const autopilot_figure *figure)
{
    return figure->amplitude > AUTOPILOT_PI / 2 && shot->highest[1] > shot->lowest[1];
}
