#include "kg_path.h"

static const kg_real *stored(const kg_path *path, int index)
{
    const kg_stored_path *own = kg_path_stored(path);
    return &kg_stored_points[(own->first + index % own->points) * KG_COLUMNS];
}

/* From the stored values of a point to those of the path as it lies now. */
static void place(const kg_path *path, kg_real phase, kg_real point[KG_POINT])
{
    const kg_real turned = path->wished_azimuth - kg_initial_state[1];
    point[1] += turned;
#if KG_HAS_DIRECTION_STATE
    point[KG_DOWNWIND] += turned;
#endif
    point[KG_HEADING] += (kg_real)kg_path_stored(path)->turns * KG_TWO_PI * phase;
#if KG_HAS_PATH_CHOICE
    point[0] -= path->drop;
#if KG_HAS_LINE_STATE
    point[KG_LINE] = path->line_offset + path->line_scale * point[KG_LINE];
#if KG_HAS_INPUTS
    for (int j = 0; j < KG_FURTHER_INPUTS; j++) {
        point[KG_FIRST_INPUT + j] *= kg_input_reels[j] ? path->line_scale : 1;
    }
#endif
#endif
#endif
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

/* A path on a fixed line is flown at any length. A cycle moves, or shrinks, between the ends. */
static void fit_line(kg_path *path, const kg_conditions *conditions, const kg_real state[KG_STATES])
{
    (void)path;
    (void)conditions;
    (void)state;
#if KG_HAS_PATH_CHOICE
#if KG_HAS_LINE_STATE
    const bool is_fixed = kg_path_stored(path)->holds_line;
    path->line_offset = is_fixed ? state[KG_LINE] : 0;
    path->line_scale = is_fixed ? 0 : 1;
#if KG_HAS_STATION
    if (!is_fixed) {
        kg_station station;
        kg_model_station(conditions, &station);
        const kg_real stroke =
            kg_min(KG_STORED_STROKE, station.longest_line - station.shortest_line);
        const kg_real shortest =
            kg_clamp(KG_STORED_SHORTEST, station.shortest_line, station.longest_line - stroke);
        path->line_scale = stroke < KG_STORED_STROKE ? stroke / KG_STORED_STROKE : 1;
        path->line_offset = shortest - path->line_scale * KG_STORED_SHORTEST;
    }
#endif
#endif
#endif
}

static void describe(kg_path *path)
{
    const kg_stored_path *own = kg_path_stored(path);
    path->centre[0] = (KG_STORED_LOWEST + own->highest) / 2;
    path->lowest = KG_STORED_LOWEST;
    path->duration = own->period;
    path->fits = own->fits;
}

void kg_path_start(const kg_path *path, kg_real state[KG_STATES])
{
    memcpy(state, stored(path, 0), KG_STATES * sizeof state[0]);
}

KG_RARE kg_status kg_path_place(
    kg_path *path, const kg_conditions *conditions, const kg_real state[KG_STATES])
{
    if (!kg_model_admits(&conditions->parameters)) {
        return KG_BAD_PARAMETERS;
    }
    path->centre[1] = path->wished_azimuth = downwind(conditions, state);
    describe(path);
    fit_line(path, conditions, state);
    return path->fits ? KG_OK : KG_PATH_DOES_NOT_FIT;
}

#if KG_HAS_PATH_CHOICE
void kg_path_take(
    kg_path *path, int index, const kg_conditions *conditions, const kg_real state[KG_STATES])
{
    path->index = index;
    describe(path);
    fit_line(path, conditions, state);
}
#endif

bool kg_path_follow_wind(
    kg_path *path, const kg_conditions *conditions, const kg_real state[KG_STATES])
{
    const kg_real azimuth = downwind(conditions, state);
    const bool has_moved = kg_abs(azimuth - path->wished_azimuth) > KG_PATH_TURN_STEP;
    if (has_moved) {
        path->centre[1] = path->wished_azimuth = azimuth;
    }
    fit_line(path, conditions, state);
    return has_moved;
}

/* The cubic through the four nearest points, after Catmull and Rom. */
KG_ONE_COPY void kg_path_at(const kg_path *path, kg_real phase, kg_path_spot *spot)
{
    const kg_stored_path *own = kg_path_stored(path);
    const kg_real points = (kg_real)own->points;
    const kg_real at = phase * points, whole = KG_MATH(floor)(at), share = at - whole;
    const int before = (int)whole + 2 * own->points - 1;
    const kg_real *a = stored(path, before), *b = stored(path, before + 1);
    const kg_real *c = stored(path, before + 2), *d = stored(path, before + 3);
    for (int i = 0; i < KG_POINT; i++) {
        const kg_real first = (c[i] - a[i]) / 2, third = (d[i] - a[i] + 3 * (b[i] - c[i])) / 2;
        const kg_real second = c[i] - b[i] - first - third;
        spot->value[i] = b[i] + share * (first + share * (second + share * third));
        if (i < KG_MOTIONS) {
            spot->slope[i] = points * (first + share * (2 * second + 3 * share * third));
        }
    }
    /* A cubic could make a duration negative. Each one is the pace half way to the next point. */
    spot->value[KG_DURATION] =
        points * ((1 - share) * a[KG_DURATION] + b[KG_DURATION] + share * c[KG_DURATION]) / 2;
#if KG_HAS_PATH_CHOICE
#if KG_HAS_LINE_STATE
    /* On a longer line, the same angles take longer. */
    spot->value[KG_DURATION] *= path->line_scale + path->line_offset / spot->value[KG_LINE];
    spot->slope[KG_LINE] *= path->line_scale;
#endif
#endif
    place(path, phase, spot->value);
    spot->slope[KG_HEADING] += (kg_real)own->turns * KG_TWO_PI;
}

kg_real kg_path_distance(const kg_real point[KG_POINT], const kg_real on_path[KG_POINT])
{
    kg_real off[KG_STATES];
    for (int i = 0; i < KG_STATES; i++) {
        off[i] = point[i] - on_path[i];
    }
    const kg_real turn = kg_path_heading_error(point[KG_HEADING], on_path[KG_HEADING]);
    kg_real distance =
        kg_path_product(off, off, on_path) + KG_PATH_HEADING_WEIGHT * kg_square(turn);
#if KG_HAS_INPUTS
    for (int i = KG_FIRST_INPUT; i < KG_POINT; i++) {
        distance += KG_PATH_INPUT_WEIGHT * kg_square(point[i] - on_path[i]);
    }
#endif
    return distance;
}

KG_RARE kg_real kg_path_nearest(const kg_path *path, const kg_real point[KG_POINT])
{
    const int points = kg_path_stored(path)->points;
    kg_real best = 0, least = KG_UNBOUNDED;
    for (int index = 0; index < points; index++) {
        const kg_real phase = (kg_real)index / (kg_real)points;
        kg_real on_path[KG_POINT];
        memcpy(on_path, stored(path, index), sizeof on_path);
        place(path, phase, on_path);
        const kg_real distance = kg_path_distance(point, on_path);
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
#if KG_HAS_PATH_CHOICE
        spot.value[0] += path->drop;
#endif
        memcpy(&points[index], spot.value, sizeof points[index]);
    }
    return length;
}
