/* Tests of the ground station that need no model, and the faults that stop the drum. */
#ifndef KG_STATION_FAULTS_H
#define KG_STATION_FAULTS_H

#include "kg_math.h"

#define KG_STOPS_DRUM (KG_FORCE_LOST | KG_LINE_LENGTH_LOST | KG_REEL_NOT_FOLLOWING | KG_ON_GROUND)

/* A kite that is low and does not pull has landed, unless it is still flying clear. */
static inline bool kg_is_on_ground(bool was, kg_real elevation, bool is_moving, bool pulls)
{
    if (elevation >= KG_GROUND_ELEVATION) {
        return false;
    }
    return was ? !(pulls && is_moving) : !pulls && (elevation < KG_GROUND_CLEARANCE || !is_moving);
}

/*
 * Where the pull has to swing, as on a figure, even a load cell without noise has to change. Its
 * reading has repeated for `run` samples, and usually does for `hold`.
 */
static inline bool kg_is_steady_too_long(bool was, bool must_swing, int run, int hold)
{
    return (was || must_swing) && (kg_real)hold * KG_SAMPLE_TIME < KG_LIVELY_HOLD &&
        (kg_real)run * KG_SAMPLE_TIME > KG_LONGEST_STEADY_FORCE;
}

#endif
