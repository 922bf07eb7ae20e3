#include "kg_path.h"

#include "kg_trig.h"

kg_real kg_path_wave(const kg_path *path, int index)
{
    return kg_sin(KG_TWO_PI * (kg_real)index / (kg_real)path->length);
}

kg_real kg_path_heading(const kg_path *path, int index)
{
    return path->figure.offset + path->figure.amplitude * kg_path_wave(path, index);
}

/* The path's turn rate from this point to the next, in rad/s. */
kg_real kg_path_turn_rate(const kg_path *path, int index)
{
    const kg_real frequency = KG_TWO_PI / (kg_real)path->length; /* rad per sample */
    const kg_real phase = frequency * ((kg_real)index + KG_REAL(0.5));
    return path->figure.amplitude * frequency * kg_cos(phase) / KG_SAMPLE_TIME;
}

KG_RARE int kg_path_points(const kg_path *path, kg_path_point points[], int capacity)
{
    kg_real state[KG_STATES];
    memcpy(state, path->knot[0], sizeof state);
    for (int index = 0; index < path->length && index < capacity; index++) {
        memcpy(points[index].state, state, sizeof state);
        points[index].heading = kg_path_heading(path, index);
        kg_model_fly(&path->conditions, points[index].heading, state);
    }
    return path->length;
}

void kg_path_state(const kg_path *path, int index, kg_real state[KG_STATES])
{
    const int knot = index / path->stride;
    memcpy(state, path->knot[knot], sizeof path->knot[knot]);
    for (int passed = knot * path->stride; passed < index; passed++) {
        kg_model_fly(&path->conditions, kg_path_heading(path, passed), state);
    }
}

/* Finds the nearest knot that heads the kite's way, and returns the index of the one before it. */
int kg_path_before_nearest(const kg_path *path, const kg_real state[KG_STATES], kg_real heading)
{
    const int knots = (path->length + path->stride - 1) / path->stride;
    int best = 0;
    kg_real least_turn = KG_UNBOUNDED, least_distance = KG_UNBOUNDED;
    for (int knot = 0; knot < knots; knot++) {
        const kg_real off = kg_abs(heading - kg_path_heading(path, knot * path->stride));
        const kg_real turn = kg_max(off, KG_PATH_FOUND_TURN);
        const kg_real distance =
            kg_squared_distance(path->knot[knot], state) + KG_PATH_HEADING_WEIGHT * off * off;
        if (turn < least_turn || (turn <= least_turn && distance < least_distance)) {
            least_turn = turn;
            least_distance = distance;
            best = knot;
        }
    }
    return (best + knots - 1) % knots * path->stride;
}
