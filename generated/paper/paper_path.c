/*
 * The points of a path, and the search for the nearest.
 *
 * The guidance holds the stretch of path from the nearest point to the horizon, linearised. As the
 * kite moves on, that stretch is shifted, and only its new end is computed.
 */
#include "paper_internal.h"

paper_real paper_path_wave(const paper_path *path, int index)
{
    return paper_sin(PAPER_TWO_PI * (paper_real)index / (paper_real)path->length);
}

static paper_real heading_at(const paper_path *path, int index)
{
    return path->offset + path->amplitude * paper_path_wave(path, index);
}

/* rad/s, from this point to the next. */
paper_real paper_path_turn_rate(const paper_path *path, int index)
{
    const paper_real frequency = PAPER_TWO_PI / (paper_real)path->length; /* rad per sample */
    const paper_real phase = frequency * ((paper_real)index + PAPER_REAL(0.5));
    return path->amplitude * frequency * paper_cos(phase) / PAPER_SAMPLE_TIME;
}

int paper_get_path(const paper_controller *controller, paper_path_point points[], int capacity)
{
    const paper_path *path = &controller->path;
    paper_real state[PAPER_STATES];
    memcpy(state, path->knot[0], sizeof state);
    for (int index = 0; index < path->length && index < capacity; index++) {
        memcpy(points[index].state, state, sizeof state);
        points[index].heading = heading_at(path, index);
        paper_fly(&path->conditions, points[index].heading, 1, state);
    }
    return path->length;
}

/* Linearises stage k, which starts at path point `index`, and finds the point after it. */
static void extend(const paper_path *path, int index, int k, paper_guidance *guidance)
{
    paper_stage *stage = &guidance->qp.stage[k];
    paper_real *next = guidance->point[k + 1];
    stage->heading = heading_at(path, index % path->length);
    paper_model_linearise(&path->conditions, guidance->point[k], stage, next);
    if ((index + 1) % path->length == 0) {
        memcpy(next, path->knot[0], sizeof path->knot[0]); /* Rounding must not add up. */
    }
    paper_model_rows(&path->conditions, next, stage);
}

void paper_path_seek(const paper_path *path, int index, paper_guidance *guidance)
{
    const int knot = index / path->stride;
    memcpy(guidance->point[0], path->knot[knot], sizeof guidance->point[0]);
    for (int passed = knot * path->stride; passed < index; passed++) {
        paper_fly(&path->conditions, heading_at(path, passed), 1, guidance->point[0]);
    }
    for (int k = 0; k < PAPER_HORIZON; k++) {
        extend(path, index + k, k, guidance);
    }
}

static paper_real squared_distance(const paper_real a[PAPER_STATES], const paper_real b[PAPER_STATES])
{
    return (a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1]);
}

/* Moves on while that brings the path closer. The figure crosses itself, so stay local. */
int paper_path_follow(const paper_path *path, int index, const paper_real state[PAPER_STATES], int reach,
    paper_guidance *guidance)
{
    paper_real(*point)[PAPER_STATES] = guidance->point;
    paper_stage *stage = guidance->qp.stage;
    int moved;
    do { /* Again only if the kite has passed the whole stretch. */
        for (moved = 0; moved < reach && moved < PAPER_HORIZON; moved++) {
            if (!(squared_distance(point[moved + 1], state) <
                    squared_distance(point[moved], state))) {
                break;
            }
        }
        if (moved > 0) {
            const int kept = PAPER_HORIZON - moved;
            memmove(point, point + moved, (size_t)(kept + 1) * sizeof *point);
            memmove(stage, stage + moved, (size_t)kept * sizeof *stage);
            index = (index + moved) % path->length;
            for (int k = kept; k < PAPER_HORIZON; k++) {
                extend(path, index + k, k, guidance);
            }
        }
        reach -= moved;
    } while (moved == PAPER_HORIZON);
    return index;
}

/* The nearest point that heads the kite's way, and so is fit to linearise at. */
int paper_path_locate(
    const paper_path *path, const paper_real state[PAPER_STATES], paper_real heading, paper_guidance *guidance)
{
    const int knots = (path->length + path->stride - 1) / path->stride;
    int best = 0;
    paper_real least_turn = PAPER_UNBOUNDED, least_distance = PAPER_UNBOUNDED;
    for (int knot = 0; knot < knots; knot++) {
        const paper_real off = paper_abs(heading - heading_at(path, knot * path->stride));
        const paper_real turn = paper_max(off, PAPER_PATH_FOUND_TURN);
        const paper_real distance =
            squared_distance(path->knot[knot], state) + PAPER_PATH_HEADING_WEIGHT * off * off;
        if (turn < least_turn || (turn <= least_turn && distance < least_distance)) {
            least_turn = turn;
            least_distance = distance;
            best = knot;
        }
    }
    const int before_best = (best + knots - 1) % knots * path->stride;
    paper_path_seek(path, before_best, guidance);
    return paper_path_follow(path, before_best, state, 2 * path->stride, guidance);
}

int paper_path_matching_phase(const paper_path *path, const paper_path *old_path, int old_index)
{
    const int64_t scaled = (int64_t)old_index * path->length + old_path->length / 2;
    return (int)(scaled / old_path->length) % path->length;
}
