#include "kg_shifted.h"

#include "kg_model.h"

/* A Newton step that takes each further state to where it changes as it did at the old place. */
static void settle_states(kg_real state[KG_STATES], const kg_glide *glide,
    const kg_real old[KG_STATES], const kg_real old_next[KG_STATES])
{
    kg_real step[KG_STATES] = {0};
    for (int i = 2; i < KG_STATES; i++) {
        kg_real push = (glide->next[i] - state[i]) - (old_next[i] - old[i]);
        for (int j = 2; j < i; j++) {
            push += glide->a[i][j] * step[j];
        }
        step[i] = glide->a[i][i] < KG_ROOM_SETTLES ? push / (1 - glide->a[i][i]) : 0;
        state[i] += step[i];
    }
}

KG_RARE void kg_shifted_rows(
    const kg_path *path, int index, const kg_real centre[2], kg_real scale, kg_stage *stage)
{
    const kg_real phase = (kg_real)index / KG_PATH_POINTS;
    const kg_real half_way = phase + KG_REAL(0.5) / KG_PATH_POINTS;
    kg_real point[KG_QP_STATES] = {0};
    kg_glide glide;
    memcpy(point, path->point[index], sizeof path->point[index]);
    for (int i = 0; i < 2; i++) {
        point[i] = centre[i] + scale * (point[i] - path->centre[i]);
    }
    point[KG_HEADING] = kg_path_heading(path, half_way);
    const kg_real bend = kg_path_bend(path, half_way) / (scale * path->period);
    kg_model_glide(&path->conditions, point, bend, path->period / KG_PATH_POINTS, &glide);
    settle_states(point, &glide, path->point[index], path->point[(index + 1) % KG_PATH_POINTS]);
    point[KG_HEADING] = kg_path_heading(path, phase);
    point[KG_TURN] = glide.turn;
    memset(&stage->command, 0, sizeof stage->command);
    kg_model_rows(&path->conditions, &kg_calm, point, point, 0, stage);
}
