#include "kg_path.h"

/* The cubic through the four nearest points, after Catmull and Rom. */
void kg_path_at(const kg_path *path, kg_real phase, kg_path_spot *spot)
{
    const kg_real place = phase * KG_PATH_POINTS, share = place - KG_MATH(floor)(place);
    const int before = (int)KG_MATH(floor)(place) + 2 * KG_PATH_POINTS - 1;
    const kg_real *a = path->point[before % KG_PATH_POINTS];
    const kg_real *b = path->point[(before + 1) % KG_PATH_POINTS];
    const kg_real *c = path->point[(before + 2) % KG_PATH_POINTS];
    const kg_real *d = path->point[(before + 3) % KG_PATH_POINTS];
    for (int i = 0; i < KG_STATES; i++) {
        const kg_real first = (c[i] - a[i]) / 2, third = (d[i] - a[i] + 3 * (b[i] - c[i])) / 2;
        const kg_real second = c[i] - b[i] - first - third;
        spot->state[i] = b[i] + share * (first + share * (second + share * third));
        spot->slope[i] = KG_PATH_POINTS * (first + share * (2 * second + 3 * share * third));
    }
}

kg_real kg_path_heading(const kg_path *path, kg_real phase)
{
    return path->figure.offset + path->figure.amplitude * kg_sin(KG_TWO_PI * phase);
}

kg_real kg_path_pace(const kg_path *path, kg_real phase)
{
    const kg_real place = phase * KG_PATH_POINTS - KG_REAL(0.5), whole = KG_MATH(floor)(place);
    const int index = (int)whole + 2 * KG_PATH_POINTS;
    const kg_real before = path->pace[index % KG_PATH_POINTS];
    return before + (place - whole) * (path->pace[(index + 1) % KG_PATH_POINTS] - before);
}

kg_real kg_path_bend(const kg_path *path, kg_real phase)
{
    return path->figure.amplitude * KG_TWO_PI * kg_cos(KG_TWO_PI * phase);
}

KG_RARE kg_real kg_path_nearest(const kg_path *path, const kg_real motion[KG_MOTIONS])
{
    kg_real best = 0, least = KG_UNBOUNDED;
    for (int index = 0; index < KG_PATH_POINTS; index++) {
        const kg_real phase = (kg_real)index / KG_PATH_POINTS;
        const kg_real *point = path->point[index];
        const kg_real distance = kg_square(point[0] - motion[0]) + kg_square(point[1] - motion[1]) +
            KG_PATH_HEADING_WEIGHT * kg_square(kg_path_heading(path, phase) - motion[KG_HEADING]);
        best = distance < least ? phase : best;
        least = kg_min(distance, least);
    }
    return best;
}

KG_RARE void kg_path_turn_to(kg_path *path, kg_real wished_azimuth)
{
    const kg_real angle = wished_azimuth - path->wished_azimuth;
    path->wished_azimuth = wished_azimuth;
    path->centre[1] += angle;
    path->figure.start[1] += angle;
    for (int index = 0; index < KG_PATH_POINTS; index++) {
        path->point[index][1] += angle;
    }
}

KG_RARE int kg_path_points(const kg_path *path, kg_path_point points[], int capacity)
{
    const int length = kg_path_length(path);
    for (int index = 0; index < length && index < capacity; index++) {
        const kg_real phase = (kg_real)index / (kg_real)length;
        kg_path_spot spot;
        kg_path_at(path, phase, &spot);
        memcpy(points[index].state, spot.state, sizeof spot.state);
        points[index].heading = kg_path_heading(path, phase);
    }
    return length;
}
