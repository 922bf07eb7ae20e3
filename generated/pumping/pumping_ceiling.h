/*
 * The highest centre at which the kite can fly a figure of eight.
 *
 * The higher a kite is, the slower it flies and the more the wind carries it down, so the more of
 * each figure it has to spend climbing. Up-loops do that by swinging the heading less, until they
 * no longer cross themselves. Down-loops do it by swinging more. A heavy kite stalls before that.
 */
#ifndef PUMPING_CEILING_H
#define PUMPING_CEILING_H

#include "pumping_path.h"
#include "pumping_shooting.h"

/* Mean elevations, in rad. */
typedef struct {
    pumping_real on_request; /* of a figure that keeps the heading limit, and clear of a stall */
    pumping_real utmost; /* of one that a floor pushes up, since a floor counts for more than those */
} pumping_ceiling;

/* Linearised along a whole pass round this path, before the figure is corrected. */
pumping_ceiling pumping_ceiling_of(const pumping_path *path, const pumping_shooting *shot);

#endif
