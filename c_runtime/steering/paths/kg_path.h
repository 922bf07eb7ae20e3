/*
 * A closed figure of eight. Its heading is a sine wave in its phase, which runs from 0 to 1 at a
 * pace proportional to the turn gain. So a kite that is slow in its turns needs no more steering
 * there.
 */
#ifndef KG_PATH_H
#define KG_PATH_H

#include "kg_model.h"
#if KG_HAS_ROOM_SEARCH
#include "kg_room.h"
#endif
#include "kg_shooting.h"

/* ---- State ---- */

typedef struct {
    kg_conditions conditions; /* under which it closes */
    kg_figure figure;
    kg_real centre[2]; /* the mean theta and phi, rad */
    kg_real wished_azimuth; /* rad */
    kg_real lowest; /* theta, rad */
    kg_real period; /* s, as it would be at the reference speed */
    kg_real duration; /* s */
    kg_real pace[KG_PATH_POINTS]; /* of the phase per s, from each point to the next */
    kg_real point[KG_PATH_POINTS][KG_STATES];
#if KG_HAS_ROOM_SEARCH
    kg_place place;
#endif
#if KG_HAS_LEAST_AIRSPEED
    kg_real caution; /* from 0 as requested, to 1 as low and tight as it gets for its airspeed */
#endif
    bool fits;
} kg_path;

/* ---- Calls ---- */

/* The elevation at which a dive to the path ends. */
static inline kg_real kg_path_top(const kg_path *path)
{
    return 2 * path->centre[0] - path->lowest;
}

typedef struct {
    kg_real state[KG_STATES];
    kg_real slope[KG_STATES]; /* by the phase */
} kg_path_spot;

/* The figure's duration in samples. */
static inline int kg_path_length(const kg_path *path)
{
    return (int)(path->duration / KG_SAMPLE_TIME) + 1;
}

/* The fastest that the heading changes on the figure, in rad/s. */
static inline kg_real kg_path_turn_rate(const kg_path *path)
{
    return KG_TWO_PI * path->figure.amplitude / path->duration;
}

/* The further states at the figure's start. */
static inline void kg_path_start(const kg_path *path, kg_real state[KG_STATES])
{
    memcpy(state, path->point[0], sizeof path->point[0]);
}

/* The phase may be up to a figure outside its range. */
void kg_path_at(const kg_path *path, kg_real phase, kg_path_spot *spot);
kg_real kg_path_heading(const kg_path *path, kg_real phase);
kg_real kg_path_pace(const kg_path *path, kg_real phase);

/* The heading's slope by the phase. */
kg_real kg_path_bend(const kg_path *path, kg_real phase);

/* The phase of the stored point that is nearest, in position and heading together. */
kg_real kg_path_nearest(const kg_path *path, const kg_real motion[KG_MOTIONS]);

/* Turns the figure about the zenith, by as much as its requested azimuth changes. */
void kg_path_turn_to(kg_path *path, kg_real wished_azimuth);

int kg_path_points(const kg_path *path, kg_path_point points[], int capacity);

#endif
