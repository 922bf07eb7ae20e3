/*
 * The points of a path, and the search for the nearest.
 *
 * The guidance holds the stretch of path from the nearest point to the horizon, linearised. As the
 * kite moves on, that stretch is shifted, and only its new end is computed.
 */
#include "kg_internal.h"

kg_real kg_path_wave(const kg_path *path, int index)
{
    return kg_sin(KG_TWO_PI * (kg_real)index / (kg_real)path->length);
}

static kg_real heading_at(const kg_path *path, int index)
{
    return path->offset + path->amplitude * kg_path_wave(path, index);
}

/* rad/s, from this point to the next. */
kg_real kg_path_turn_rate(const kg_path *path, int index)
{
    const kg_real frequency = KG_TWO_PI / (kg_real)path->length; /* rad per sample */
    const kg_real phase = frequency * ((kg_real)index + KG_REAL(0.5));
    return path->amplitude * frequency * kg_cos(phase) / KG_SAMPLE_TIME;
}

int kg_get_path(const kg_controller *controller, kg_path_point points[], int capacity)
{
    const kg_path *path = &controller->path;
    kg_real state[KG_STATES];
    memcpy(state, path->knot[0], sizeof state);
    for (int index = 0; index < path->length && index < capacity; index++) {
        memcpy(points[index].state, state, sizeof state);
        points[index].heading = heading_at(path, index);
        kg_fly(&path->conditions, points[index].heading, 1, state);
    }
    return path->length;
}

/* Linearises stage k, which starts at path point `index`, and finds the point after it. */
static void extend(const kg_path *path, int index, int k, kg_guidance *guidance)
{
    kg_stage *stage = &guidance->qp.stage[k];
    kg_real *next = guidance->point[k + 1];
    stage->heading = heading_at(path, index % path->length);
    kg_model_linearise(&path->conditions, guidance->point[k], stage, next);
    if ((index + 1) % path->length == 0) {
        memcpy(next, path->knot[0], sizeof path->knot[0]); /* Rounding must not add up. */
    }
    kg_model_rows(&path->conditions, next, stage);
}

void kg_path_seek(const kg_path *path, int index, kg_guidance *guidance)
{
    const int knot = index / path->stride;
    memcpy(guidance->point[0], path->knot[knot], sizeof guidance->point[0]);
    for (int passed = knot * path->stride; passed < index; passed++) {
        kg_fly(&path->conditions, heading_at(path, passed), 1, guidance->point[0]);
    }
    for (int k = 0; k < KG_HORIZON; k++) {
        extend(path, index + k, k, guidance);
    }
}

static kg_real squared_distance(const kg_real a[KG_STATES], const kg_real b[KG_STATES])
{
    return (a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1]);
}

/* Moves on while that brings the path closer. The figure crosses itself, so stay local. */
int kg_path_follow(const kg_path *path, int index, const kg_real state[KG_STATES], int reach,
    kg_guidance *guidance)
{
    kg_real(*point)[KG_STATES] = guidance->point;
    kg_stage *stage = guidance->qp.stage;
    int moved;
    do { /* Again only if the kite has passed the whole stretch. */
        for (moved = 0; moved < reach && moved < KG_HORIZON; moved++) {
            if (!(squared_distance(point[moved + 1], state) <
                    squared_distance(point[moved], state))) {
                break;
            }
        }
        if (moved > 0) {
            const int kept = KG_HORIZON - moved;
            memmove(point, point + moved, (size_t)(kept + 1) * sizeof *point);
            memmove(stage, stage + moved, (size_t)kept * sizeof *stage);
            index = (index + moved) % path->length;
            for (int k = kept; k < KG_HORIZON; k++) {
                extend(path, index + k, k, guidance);
            }
        }
        reach -= moved;
    } while (moved == KG_HORIZON);
    return index;
}

/* The nearest point that heads the kite's way, and so is fit to linearise at. */
int kg_path_locate(
    const kg_path *path, const kg_real state[KG_STATES], kg_real heading, kg_guidance *guidance)
{
    const int knots = (path->length + path->stride - 1) / path->stride;
    int best = 0;
    kg_real least_turn = KG_UNBOUNDED, least_distance = KG_UNBOUNDED;
    for (int knot = 0; knot < knots; knot++) {
        const kg_real off = kg_abs(heading - heading_at(path, knot * path->stride));
        const kg_real turn = kg_max(off, KG_PATH_FOUND_TURN);
        const kg_real distance =
            squared_distance(path->knot[knot], state) + KG_PATH_HEADING_WEIGHT * off * off;
        if (turn < least_turn || (turn <= least_turn && distance < least_distance)) {
            least_turn = turn;
            least_distance = distance;
            best = knot;
        }
    }
    const int before_best = (best + knots - 1) % knots * path->stride;
    kg_path_seek(path, before_best, guidance);
    return kg_path_follow(path, before_best, state, 2 * path->stride, guidance);
}

int kg_path_matching_phase(const kg_path *path, const kg_path *old_path, int old_index)
{
    const int64_t scaled = (int64_t)old_index * path->length + old_path->length / 2;
    return (int)(scaled / old_path->length) % path->length;
}
