/*
 * A closed path that was found when the controller was built. It is a shape: the phase runs from 0
 * to 1 at whatever pace the kite flies, and the whole path turns with the wind. Where several are
 * stored, it is the one that is being flown.
 */
#ifndef KG_PATH_H
#define KG_PATH_H

#include "kg_model.h"

/* ---- State ---- */

typedef struct {
    kg_real centre[2]; /* the middle elevation, and the azimuth of downwind, rad */
    kg_real wished_azimuth; /* rad */
    kg_real lowest; /* theta, rad */
    kg_real duration; /* s, in the nominal conditions */
    bool fits;
#if KG_HAS_PATH_CHOICE
    int index; /* among kg_stored_paths */
    kg_real drop; /* rad by which it is flown lower, while the kite is on its way to it */
#if KG_HAS_LINE_STATE
    kg_real line_offset, line_scale; /* from the stored length to the one to fly, m and m/m */
#endif
#endif
} kg_path;

/* ---- Calls ---- */

/* A point of the path, whose turn includes the trim, and then the s to the next stored point. */
enum { KG_DURATION = KG_POINT, KG_COLUMNS };

typedef struct {
    kg_real value[KG_COLUMNS]; /* Its duration is that of a whole period at this pace. */
    kg_real slope[KG_MOTIONS]; /* by the phase */
} kg_path_spot;

static inline const kg_stored_path *kg_path_stored(const kg_path *path)
{
#if KG_HAS_PATH_CHOICE
    return &kg_stored_paths[path->index];
#else
    (void)path;
    return kg_stored_paths;
#endif
}

/* The path's nominal duration in samples. */
static inline int kg_path_length(const kg_path *path)
{
    return (int)(path->duration / KG_SAMPLE_TIME + KG_REAL(0.75));
}

/* The fastest that the heading changes on the path, in rad/s. */
static inline kg_real kg_path_turn_rate(const kg_path *path)
{
    return kg_path_stored(path)->turn_rate;
}

/* The elevation at which a dive to the path ends. A holding pattern is too near for a dive. */
static inline kg_real kg_path_top(const kg_path *path)
{
#if KG_HAS_PATH_CHOICE
    if (kg_path_stored(path)->order == KG_PARK) {
        return KG_UNBOUNDED;
    }
#endif
    return 2 * path->centre[0] - path->lowest;
}

/* The further states at the path's start. */
void kg_path_start(const kg_path *path, kg_real state[KG_STATES]);

/* Puts the path where the wind is in these conditions. Bad parameters change nothing. */
kg_status kg_path_place(
    kg_path *path, const kg_conditions *conditions, const kg_real state[KG_STATES]);

#if KG_HAS_PATH_CHOICE
/* Puts another of the stored paths in this one's place. */
void kg_path_take(
    kg_path *path, int index, const kg_conditions *conditions, const kg_real state[KG_STATES]);

#endif
/* Turns the path with the wind, once that has moved far enough. Returns whether it has. */
bool kg_path_follow_wind(
    kg_path *path, const kg_conditions *conditions, const kg_real state[KG_STATES]);

/* The phase may be up to a period outside its range. */
void kg_path_at(const kg_path *path, kg_real phase, kg_path_spot *spot);

/* The nominal rate of the phase, per second. */
static inline kg_real kg_path_pace(const kg_path_spot *spot)
{
    return 1 / spot->value[KG_DURATION];
}

/* The product of two displacements, in rad^2. Along the line, one counts by the same metres. */
static inline kg_real kg_path_product(
    const kg_real a[KG_STATES], const kg_real b[KG_STATES], const kg_real at[KG_STATES])
{
#if KG_HAS_LINE_STATE
    return a[0] * b[0] + a[1] * b[1] + a[KG_LINE] * b[KG_LINE] / kg_square(at[KG_LINE]);
#else
    (void)at;
    return a[0] * b[0] + a[1] * b[1];
#endif
}

/* From the path's heading to the kite's. On a path that winds, whole turns do not count. */
static inline kg_real kg_path_heading_error(kg_real heading, kg_real on_path)
{
#if KG_HAS_WINDING
    return kg_unwrap(heading - on_path, 0);
#else
    return heading - on_path;
#endif
}

/*
 * How far a point is from one of the path, in rad^2: in position, heading and the further inputs.
 * Those tell the way out from the way back, where a cycle crosses itself.
 */
kg_real kg_path_distance(const kg_real point[KG_POINT], const kg_real on_path[KG_POINT]);

/* The phase of the stored point that is nearest by that distance. */
kg_real kg_path_nearest(const kg_path *path, const kg_real point[KG_POINT]);

int kg_path_points(const kg_path *path, kg_path_point points[], int capacity);

#endif
