#include "paper_path.h"

#include "paper_trig.h"

paper_real paper_path_wave(const paper_path *path, int index)
{
    return paper_sin(PAPER_TWO_PI * (paper_real)index / (paper_real)path->length);
}

paper_real paper_path_heading(const paper_path *path, int index)
{
    return path->figure.offset + path->figure.amplitude * paper_path_wave(path, index);
}

/* The path's turn rate from this point to the next, in rad/s. */
paper_real paper_path_turn_rate(const paper_path *path, int index)
{
    const paper_real frequency = PAPER_TWO_PI / (paper_real)path->length; /* rad per sample */
    const paper_real phase = frequency * ((paper_real)index + PAPER_REAL(0.5));
    return path->figure.amplitude * frequency * paper_cos(phase) / PAPER_SAMPLE_TIME;
}

PAPER_RARE int paper_path_points(const paper_path *path, paper_path_point points[], int capacity)
{
    paper_real state[PAPER_STATES];
    memcpy(state, path->knot[0], sizeof state);
    for (int index = 0; index < path->length && index < capacity; index++) {
        memcpy(points[index].state, state, sizeof state);
        points[index].heading = paper_path_heading(path, index);
        paper_model_fly(&path->conditions, points[index].heading, state);
    }
    return path->length;
}

void paper_path_state(const paper_path *path, int index, paper_real state[PAPER_STATES])
{
    const int knot = index / path->stride;
    memcpy(state, path->knot[knot], sizeof path->knot[knot]);
    for (int passed = knot * path->stride; passed < index; passed++) {
        paper_model_fly(&path->conditions, paper_path_heading(path, passed), state);
    }
}

/* Finds the nearest knot that heads the kite's way, and returns the index of the one before it. */
int paper_path_before_nearest(const paper_path *path, const paper_real state[PAPER_STATES], paper_real heading)
{
    const int knots = (path->length + path->stride - 1) / path->stride;
    int best = 0;
    paper_real least_turn = PAPER_UNBOUNDED, least_distance = PAPER_UNBOUNDED;
    for (int knot = 0; knot < knots; knot++) {
        const paper_real off = paper_abs(heading - paper_path_heading(path, knot * path->stride));
        const paper_real turn = paper_max(off, PAPER_PATH_FOUND_TURN);
        const paper_real distance =
            paper_squared_distance(path->knot[knot], state) + PAPER_PATH_HEADING_WEIGHT * off * off;
        if (turn < least_turn || (turn <= least_turn && distance < least_distance)) {
            least_turn = turn;
            least_distance = distance;
            best = knot;
        }
    }
    return (best + knots - 1) % knots * path->stride;
}
