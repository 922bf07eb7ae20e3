/*
 * A closed figure of eight. Its heading is a sine wave in its phase, which runs from 0 to 1 at a
 * pace proportional to the turn gain. So a kite that is slow in its turns needs no more steering
 * there.
 */
#ifndef AUTOPILOT_PATH_H
#define AUTOPILOT_PATH_H

#include "autopilot_model.h"
#include "autopilot_shooting.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

/* The elevation at which a dive to the path ends. */
static inline autopilot_real autopilot_path_top(const autopilot_path *path)
{
    return 2 * path->centre[0] - path->lowest;
}

typedef struct {
    autopilot_real state[AUTOPILOT_STATES];
    autopilot_real slope[AUTOPILOT_STATES]; /* by the phase */
} autopilot_path_spot;

/* The figure's duration in samples. */
static inline int autopilot_path_length(const autopilot_path *path)
{
    return (int)(path->duration / AUTOPILOT_SAMPLE_TIME) + 1;
}

/* The fastest that the heading changes on the figure, in rad/s. */
static inline autopilot_real autopilot_path_turn_rate(const autopilot_path *path)
{
    return AUTOPILOT_TWO_PI * path->figure.amplitude / path->duration;
}

/* The further states at the figure's start. */
static inline void autopilot_path_start(const autopilot_path *path, autopilot_real state[AUTOPILOT_STATES])
{
    memcpy(state, path->point[0], sizeof path->point[0]);
}

/* The phase may be up to a figure outside its range. */
void autopilot_path_at(const autopilot_path *path, autopilot_real phase, autopilot_path_spot *spot);
autopilot_real autopilot_path_heading(const autopilot_path *path, autopilot_real phase);
autopilot_real autopilot_path_pace(const autopilot_path *path, autopilot_real phase);

/* The heading's slope by the phase. */
autopilot_real autopilot_path_bend(const autopilot_path *path, autopilot_real phase);

/* The phase of the stored point that is nearest, in position and heading together. */
autopilot_real autopilot_path_nearest(const autopilot_path *path, const autopilot_real motion[AUTOPILOT_MOTIONS]);

/* Turns the figure about the zenith, by as much as its requested azimuth changes. */
void autopilot_path_turn_to(autopilot_path *path, autopilot_real wished_azimuth);

int autopilot_path_points(const autopilot_path *path, autopilot_path_point points[], int capacity);

#endif
