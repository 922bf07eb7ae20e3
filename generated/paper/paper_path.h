/* A closed figure of eight, with a point for each sample. */
#ifndef PAPER_PATH_H
#define PAPER_PATH_H

#include "paper_model.h"
#include "paper_shooting.h"

/* Its state stands in paper.h, so that the caller can own it. */

static inline paper_real paper_squared_distance(const paper_real a[PAPER_STATES], const paper_real b[PAPER_STATES])
{
    return paper_square(a[0] - b[0]) + paper_square(a[1] - b[1]);
}

static inline const paper_real *paper_path_centre(const paper_path *path)
{
    (void)path;
    return paper_initial_state;
}

paper_real paper_path_wave(const paper_path *path, int index);
paper_real paper_path_heading(const paper_path *path, int index);
paper_real paper_path_turn_rate(const paper_path *path, int index);
void paper_path_state(const paper_path *path, int index, paper_real state[PAPER_STATES]);
int paper_path_points(const paper_path *path, paper_path_point points[], int capacity);
int paper_path_before_nearest(const paper_path *path, const paper_real state[PAPER_STATES], paper_real heading);

#endif
