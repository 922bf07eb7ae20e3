#include "kg_path.h"

static const kg_real *stored(int index)
{
    return &kg_stored_path[index % KG_STORED_POINTS * KG_COLUMNS];
}

/* From the stored values of a motion to those of the path as it lies now. */
static void place(const kg_path *path, kg_real phase, kg_real motion[KG_MOTIONS])
{
    const kg_real turned = path->wished_azimuth - kg_initial_state[1];
    motion[1] += turned;
#if KG_HAS_DIRECTION_STATE
    motion[KG_DOWNWIND] += turned;
#endif
    motion[KG_HEADING] += KG_STORED_TURNS * KG_TWO_PI * phase;
}

static kg_real downwind(const kg_conditions *conditions, const kg_real state[KG_STATES])
{
#if KG_HAS_DIRECTION_STATE
    (void)conditions;
    return state[KG_DOWNWIND];
#else
    kg_wish wish;
    (void)state;
    kg_model_wish(conditions, &wish);
    return wish.centre[1];
#endif
}

void kg_path_start(const kg_path *path, kg_real state[KG_STATES])
{
    (void)path;
    memcpy(state, stored(0), KG_STATES * sizeof state[0]);
}

KG_RARE kg_status kg_path_place(
    kg_path *path, const kg_conditions *conditions, const kg_real state[KG_STATES])
{
    if (!kg_model_admits(&conditions->parameters)) {
        return KG_BAD_PARAMETERS;
    }
    const kg_real azimuth = downwind(conditions, state);
    *path = (kg_path){{kg_initial_state[0], azimuth}, azimuth, KG_STORED_LOWEST, KG_STORED_PERIOD,
        KG_STORED_FITS};
    return path->fits ? KG_OK : KG_PATH_DOES_NOT_FIT;
}

bool kg_path_follow_wind(
    kg_path *path, const kg_conditions *conditions, const kg_real state[KG_STATES])
{
    const kg_real azimuth = downwind(conditions, state);
    const bool has_moved = kg_abs(azimuth - path->wished_azimuth) > KG_PATH_TURN_STEP;
    if (has_moved) {
        path->centre[1] = path->wished_azimuth = azimuth;
    }
    return has_moved;
}

/* The cubic through the four nearest points, after Catmull and Rom. */
KG_ONE_COPY void kg_path_at(const kg_path *path, kg_real phase, kg_path_spot *spot)
{
    const kg_real at = phase * KG_STORED_POINTS, whole = KG_MATH(floor)(at), share = at - whole;
    const int before = (int)whole + 2 * KG_STORED_POINTS - 1;
    const kg_real *a = stored(before), *b = stored(before + 1);
    const kg_real *c = stored(before + 2), *d = stored(before + 3);
    for (int i = 0; i < KG_POINT; i++) {
        const kg_real first = (c[i] - a[i]) / 2, third = (d[i] - a[i] + 3 * (b[i] - c[i])) / 2;
        const kg_real second = c[i] - b[i] - first - third;
        spot->value[i] = b[i] + share * (first + share * (second + share * third));
        if (i < KG_MOTIONS) {
            spot->slope[i] = KG_STORED_POINTS * (first + share * (2 * second + 3 * share * third));
        }
    }
    /* A cubic could make a duration negative. Each one is the pace half way to the next point. */
    spot->value[KG_DURATION] =
        ((1 - share) * a[KG_DURATION] + b[KG_DURATION] + share * c[KG_DURATION]) / 2;
    place(path, phase, spot->value);
    spot->slope[KG_HEADING] += KG_STORED_TURNS * KG_TWO_PI;
}

KG_RARE kg_real kg_path_nearest(const kg_path *path, const kg_real motion[KG_MOTIONS])
{
    kg_real best = 0, least = KG_UNBOUNDED;
    for (int index = 0; index < KG_STORED_POINTS; index++) {
        const kg_real phase = (kg_real)index / KG_STORED_POINTS;
        kg_real point[KG_MOTIONS], off[KG_STATES];
        memcpy(point, stored(index), sizeof point);
        place(path, phase, point);
        for (int i = 0; i < KG_STATES; i++) {
            off[i] = motion[i] - point[i];
        }
        const kg_real turn = kg_path_heading_error(motion[KG_HEADING], point[KG_HEADING]);
        const kg_real distance =
            kg_path_product(off, off, point) + KG_PATH_HEADING_WEIGHT * kg_square(turn);
        best = distance < least ? phase : best;
        least = kg_min(distance, least);
    }
    return best;
}

KG_RARE int kg_path_points(const kg_path *path, kg_path_point points[], int capacity)
{
    const int length = kg_path_length(path);
    for (int index = 0; index < length && index < capacity; index++) {
        kg_path_spot spot;
        kg_path_at(path, (kg_real)index / (kg_real)length, &spot);
        memcpy(&points[index], spot.value, sizeof points[index]);
    }
    return length;
}
