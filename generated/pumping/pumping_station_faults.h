/* Tests of the ground station that need no model, and the faults that stop the drum. */
#ifndef PUMPING_STATION_FAULTS_H
#define PUMPING_STATION_FAULTS_H

#include "pumping_math.h"

#define PUMPING_STOPS_DRUM (PUMPING_FORCE_LOST | PUMPING_LINE_LENGTH_LOST | PUMPING_REEL_NOT_FOLLOWING | PUMPING_ON_GROUND)

/* A kite that is low and does not pull has landed, unless it is still flying clear. */
static inline bool pumping_is_on_ground(bool was, pumping_real elevation, bool is_moving, bool pulls)
{
    if (elevation >= PUMPING_GROUND_ELEVATION) {
        return false;
    }
    return was ? !(pulls && is_moving) : !pulls && (elevation < PUMPING_GROUND_CLEARANCE || !is_moving);
}

/*
 * Where the pull has to swing, as on a figure, even a load cell without noise has to change. Its
 * reading has repeated for `run` samples, and usually does for `hold`.
 */
static inline bool pumping_is_steady_too_long(bool was, bool must_swing, int run, int hold)
{
    return (was || must_swing) && (pumping_real)hold * PUMPING_SAMPLE_TIME < PUMPING_LIVELY_HOLD &&
        (pumping_real)run * PUMPING_SAMPLE_TIME > PUMPING_LONGEST_STEADY_FORCE;
}

#endif
