#include "pumping_path.h"

/* The cubic through the four nearest points, after Catmull and Rom. */
void pumping_path_at(const pumping_path *path, pumping_real phase, pumping_path_spot *spot)
{
    const pumping_real place = phase * PUMPING_PATH_POINTS, share = place - PUMPING_MATH(floor)(place);
    const int before = (int)PUMPING_MATH(floor)(place) + 2 * PUMPING_PATH_POINTS - 1;
    const pumping_real *a = path->point[before % PUMPING_PATH_POINTS];
    const pumping_real *b = path->point[(before + 1) % PUMPING_PATH_POINTS];
    const pumping_real *c = path->point[(before + 2) % PUMPING_PATH_POINTS];
    const pumping_real *d = path->point[(before + 3) % PUMPING_PATH_POINTS];
    for (int i = 0; i < PUMPING_STATES; i++) {
        const pumping_real first = (c[i] - a[i]) / 2, third = (d[i] - a[i] + 3 * (b[i] - c[i])) / 2;
        const pumping_real second = c[i] - b[i] - first - third;
        spot->state[i] = b[i] + share * (first + share * (second + share * third));
        spot->slope[i] = PUMPING_PATH_POINTS * (first + share * (2 * second + 3 * share * third));
    }
}

pumping_real pumping_path_heading(const pumping_path *path, pumping_real phase)
{
    return path->figure.offset + path->figure.amplitude * pumping_sin(PUMPING_TWO_PI * phase);
}

pumping_real pumping_path_pace(const pumping_path *path, pumping_real phase)
{
    const pumping_real place = phase * PUMPING_PATH_POINTS - PUMPING_REAL(0.5), whole = PUMPING_MATH(floor)(place);
    const int index = (int)whole + 2 * PUMPING_PATH_POINTS;
    const pumping_real before = path->pace[index % PUMPING_PATH_POINTS];
    return before + (place - whole) * (path->pace[(index + 1) % PUMPING_PATH_POINTS] - before);
}

pumping_real pumping_path_bend(const pumping_path *path, pumping_real phase)
{
    return path->figure.amplitude * PUMPING_TWO_PI * pumping_cos(PUMPING_TWO_PI * phase);
}

PUMPING_RARE pumping_real pumping_path_nearest(const pumping_path *path, const pumping_real motion[PUMPING_MOTIONS])
{
    pumping_real best = 0, least = PUMPING_UNBOUNDED;
    for (int index = 0; index < PUMPING_PATH_POINTS; index++) {
        const pumping_real phase = (pumping_real)index / PUMPING_PATH_POINTS;
        const pumping_real *point = path->point[index];
        const pumping_real distance = pumping_square(point[0] - motion[0]) + pumping_square(point[1] - motion[1]) +
            PUMPING_PATH_HEADING_WEIGHT * pumping_square(pumping_path_heading(path, phase) - motion[PUMPING_HEADING]);
        best = distance < least ? phase : best;
        least = pumping_min(distance, least);
    }
    return best;
}

PUMPING_RARE void pumping_path_turn_to(pumping_path *path, pumping_real wished_azimuth)
{
    const pumping_real angle = wished_azimuth - path->wished_azimuth;
    path->wished_azimuth = wished_azimuth;
    path->centre[1] += angle;
    path->figure.start[1] += angle;
    for (int index = 0; index < PUMPING_PATH_POINTS; index++) {
        path->point[index][1] += angle;
    }
}

PUMPING_RARE int pumping_path_points(const pumping_path *path, pumping_path_point points[], int capacity)
{
    const int length = pumping_path_length(path);
    for (int index = 0; index < length && index < capacity; index++) {
        const pumping_real phase = (pumping_real)index / (pumping_real)length;
        pumping_path_spot spot;
        pumping_path_at(path, phase, &spot);
        memcpy(points[index].state, spot.state, sizeof spot.state);
        points[index].heading = pumping_path_heading(path, phase);
    }
    return length;
}
