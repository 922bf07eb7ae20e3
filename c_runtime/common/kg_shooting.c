#include "kg_shooting.h"

#include "kg_linear.h"

enum { AMPLITUDE = KG_STATES, OFFSET, UNKNOWNS };

KG_RARE void kg_shooting_begin(kg_shooting *shot, const kg_figure *figure)
{
    memset(shot, 0, sizeof *shot);
    memcpy(shot->state, figure->start, sizeof shot->state);
    for (int i = 0; i < KG_STATES; i++) {
        shot->sensitivity[i][i] = 1;
    }
    for (int i = 0; i < 2; i++) {
        shot->lowest[i] = KG_UNBOUNDED;
        shot->highest[i] = -KG_UNBOUNDED;
    }
}

void kg_shooting_note(kg_shooting *shot, const kg_real centre[2])
{
    for (int i = 0; i < 2; i++) {
        const kg_real from_centre = shot->state[i] - centre[i];
        shot->sum[i] += from_centre;
        shot->lowest[i] = kg_min(shot->lowest[i], from_centre);
        shot->highest[i] = kg_max(shot->highest[i], from_centre);
        for (int j = 0; j < UNKNOWNS; j++) {
            shot->sum_sensitivity[i][j] += shot->sensitivity[i][j];
        }
    }
    shot->points++;
}

void kg_shooting_carry(
    kg_shooting *shot, kg_real a[KG_STATES][KG_STATES], const kg_real b[KG_STATES], kg_real wave)
{
    for (int j = 0; j < UNKNOWNS; j++) {
        const kg_real heading_change = j == AMPLITUDE ? wave : j == OFFSET ? 1 : 0;
        kg_real next[KG_STATES];
        for (int i = 0; i < KG_STATES; i++) {
            next[i] = b[i] * heading_change;
            for (int k = 0; k < KG_STATES; k++) {
                next[i] += a[i][k] * shot->sensitivity[k][j];
            }
        }
        for (int i = 0; i < KG_STATES; i++) {
            shot->sensitivity[i][j] = next[i];
        }
    }
}

static kg_real residual(const kg_shooting *shot, const kg_figure *figure, int equation)
{
    return equation < KG_STATES ? shot->state[equation] - figure->start[equation]
                                : shot->sum[equation - KG_STATES] / (kg_real)shot->points;
}

KG_RARE kg_real kg_shooting_gap(
    const kg_shooting *shot, const kg_figure *figure, const kg_real centre[2])
{
    kg_real gap = 0;
    for (int i = 0; i < UNKNOWNS; i++) {
        const kg_real miss = residual(shot, figure, i);
        if (!kg_is_finite(miss)) {
            return KG_UNBOUNDED;
        }
        const kg_real target = i < KG_STATES ? figure->start[i] : centre[i - KG_STATES];
        gap = kg_max(gap, kg_abs(miss) / (1 + kg_abs(target)));
    }
    return gap;
}

KG_RARE void kg_shooting_centre(const kg_shooting *shot, kg_figure *figure)
{
    for (int i = 0; i < 2; i++) {
        figure->start[i] -= residual(shot, figure, KG_STATES + i);
    }
}

KG_RARE void kg_shooting_correct(const kg_shooting *shot, kg_figure *figure)
{
    kg_real system[UNKNOWNS * (UNKNOWNS + 1)];
    for (int i = 0; i < UNKNOWNS; i++) {
        kg_real *row = &system[i * (UNKNOWNS + 1)];
        for (int j = 0; j < UNKNOWNS; j++) {
            row[j] = i < KG_STATES
                ? shot->sensitivity[i][j] - (kg_real)(i == j)
                : shot->sum_sensitivity[i - KG_STATES][j] / (kg_real)shot->points;
        }
        row[UNKNOWNS] = -residual(shot, figure, i);
        kg_real size = 0;
        for (int j = 0; j < UNKNOWNS; j++) {
            size += kg_abs(row[j]);
        }
        if (size == 0) {
            row[i] = 1; /* A state that never changes keeps its initial value. */
        }
    }
    kg_real step[UNKNOWNS];
    kg_solve_linear(UNKNOWNS, system, step);

    const kg_real largest_angle = kg_max(kg_max(kg_abs(step[0]), kg_abs(step[1])),
        kg_max(kg_abs(step[AMPLITUDE]), kg_abs(step[OFFSET])));
    const kg_real scale = KG_SHOOTING_MAX_STEP / kg_max(largest_angle, KG_SHOOTING_MAX_STEP);
    for (int i = 0; i < KG_STATES; i++) {
        figure->start[i] += scale * step[i];
    }
    figure->amplitude += scale * step[AMPLITUDE];
    figure->offset += scale * step[OFFSET];
}

/* A kite that never turns back, or never moves, flies no figure of eight. */
bool kg_shooting_is_figure(const kg_shooting *shot, const kg_figure *figure)
{
    return figure->amplitude > KG_PI / 2 && shot->highest[1] > shot->lowest[1];
}
