/*
 * A closed figure of eight. Its heading is a sine wave in its phase, which runs from 0 to 1 at a
 * pace proportional to the turn gain. So a kite that is slow in its turns needs no more steering
 * there.
 */
#ifndef PUMPING_PATH_H
#define PUMPING_PATH_H

#include "pumping_model.h"
#include "pumping_shooting.h"

/* Its state stands in pumping.h, so that the caller can own it. */

/* The elevation at which a dive to the path ends. */
static inline pumping_real pumping_path_top(const pumping_path *path)
{
    return 2 * path->centre[0] - path->lowest;
}

typedef struct {
    pumping_real state[PUMPING_STATES];
    pumping_real slope[PUMPING_STATES]; /* by the phase */
} pumping_path_spot;

/* The figure's duration in samples. */
static inline int pumping_path_length(const pumping_path *path)
{
    return (int)(path->duration / PUMPING_SAMPLE_TIME) + 1;
}

/* The fastest that the heading changes on the figure, in rad/s. */
static inline pumping_real pumping_path_turn_rate(const pumping_path *path)
{
    return PUMPING_TWO_PI * path->figure.amplitude / path->duration;
}

/* The further states at the figure's start. */
static inline void pumping_path_start(const pumping_path *path, pumping_real state[PUMPING_STATES])
{
    memcpy(state, path->point[0], sizeof path->point[0]);
}

/* The phase may be up to a figure outside its range. */
void pumping_path_at(const pumping_path *path, pumping_real phase, pumping_path_spot *spot);
pumping_real pumping_path_heading(const pumping_path *path, pumping_real phase);
pumping_real pumping_path_pace(const pumping_path *path, pumping_real phase);

/* The heading's slope by the phase. */
pumping_real pumping_path_bend(const pumping_path *path, pumping_real phase);

/* The phase of the stored point that is nearest, in position and heading together. */
pumping_real pumping_path_nearest(const pumping_path *path, const pumping_real motion[PUMPING_MOTIONS]);

/* Turns the figure about the zenith, by as much as its requested azimuth changes. */
void pumping_path_turn_to(pumping_path *path, pumping_real wished_azimuth);

int pumping_path_points(const pumping_path *path, pumping_path_point points[], int capacity);

#endif
