#include "autopilot_path.h"

/* The cubic through the four nearest points, after Catmull and Rom. */
void autopilot_path_at(const autopilot_path *path, autopilot_real phase, autopilot_path_spot *spot)
{
    const autopilot_real place = phase * AUTOPILOT_PATH_POINTS, share = place - AUTOPILOT_MATH(floor)(place);
    const int before = (int)AUTOPILOT_MATH(floor)(place) + 2 * AUTOPILOT_PATH_POINTS - 1;
    const autopilot_real *a = path->point[before % AUTOPILOT_PATH_POINTS];
    const autopilot_real *b = path->point[(before + 1) % AUTOPILOT_PATH_POINTS];
    const autopilot_real *c = path->point[(before + 2) % AUTOPILOT_PATH_POINTS];
    const autopilot_real *d = path->point[(before + 3) % AUTOPILOT_PATH_POINTS];
    for (int i = 0; i < AUTOPILOT_STATES; i++) {
        const autopilot_real first = (c[i] - a[i]) / 2, third = (d[i] - a[i] + 3 * (b[i] - c[i])) / 2;
        const autopilot_real second = c[i] - b[i] - first - third;
        spot->state[i] = b[i] + share * (first + share * (second + share * third));
        spot->slope[i] = AUTOPILOT_PATH_POINTS * (first + share * (2 * second + 3 * share * third));
    }
}

autopilot_real autopilot_path_heading(const autopilot_path *path, autopilot_real phase)
{
    return path->figure.offset + path->figure.amplitude * autopilot_sin(AUTOPILOT_TWO_PI * phase);
}

autopilot_real autopilot_path_pace(const autopilot_path *path, autopilot_real phase)
{
    const autopilot_real place = phase * AUTOPILOT_PATH_POINTS - AUTOPILOT_REAL(0.5), whole = AUTOPILOT_MATH(floor)(place);
    const int index = (int)whole + 2 * AUTOPILOT_PATH_POINTS;
    const autopilot_real before = path->pace[index % AUTOPILOT_PATH_POINTS];
    return before + (place - whole) * (path->pace[(index + 1) % AUTOPILOT_PATH_POINTS] - before);
}

autopilot_real autopilot_path_bend(const autopilot_path *path, autopilot_real phase)
{
    return path->figure.amplitude * AUTOPILOT_TWO_PI * autopilot_cos(AUTOPILOT_TWO_PI * phase);
}

AUTOPILOT_RARE autopilot_real autopilot_path_nearest(const autopilot_path *path, const autopilot_real motion[AUTOPILOT_MOTIONS])
{
    autopilot_real best = 0, least = AUTOPILOT_UNBOUNDED;
    for (int index = 0; index < AUTOPILOT_PATH_POINTS; index++) {
        const autopilot_real phase = (autopilot_real)index / AUTOPILOT_PATH_POINTS;
        const autopilot_real *point = path->point[index];
        const autopilot_real distance = autopilot_square(point[0] - motion[0]) + autopilot_square(point[1] - motion[1]) +
            AUTOPILOT_PATH_HEADING_WEIGHT * autopilot_square(autopilot_path_heading(path, phase) - motion[AUTOPILOT_HEADING]);
        best = distance < least ? phase : best;
        least = autopilot_min(distance, least);
    }
    return best;
}

AUTOPILOT_RARE void autopilot_path_turn_to(autopilot_path *path, autopilot_real wished_azimuth)
{
    const autopilot_real angle = wished_azimuth - path->wished_azimuth;
    path->wished_azimuth = wished_azimuth;
    path->centre[1] += angle;
    path->figure.start[1] += angle;
    for (int index = 0; index < AUTOPILOT_PATH_POINTS; index++) {
        path->point[index][1] += angle;
    }
}

AUTOPILOT_RARE int autopilot_path_points(const autopilot_path *path, autopilot_path_point points[], int capacity)
{
    const int length = autopilot_path_length(path);
    for (int index = 0; index < length && index < capacity; index++) {
        const autopilot_real phase = (autopilot_real)index / (autopilot_real)length;
        autopilot_path_spot spot;
        autopilot_path_at(path, phase, &spot);
        memcpy(points[index].state, spot.state, sizeof spot.state);
        points[index].heading = autopilot_path_heading(path, phase);
    }
    return length;
}
