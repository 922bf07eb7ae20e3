#include "autopilot_ceiling.h"

#include "autopilot_model.h"

/* The mean elevation at which a figure of this amplitude neither climbs nor sinks. */
static AUTOPILOT_RARE autopilot_real closing_at(const autopilot_path *path, const autopilot_shooting *shot, autopilot_real amplitude)
{
    /* Of the last elevation and the sum of all: by the first at 0, by the amplitude at AUTOPILOT_STATES.
     */
    const autopilot_real *last = shot->sensitivity[0], *sum = shot->sum_sensitivity[0];
    if (!(last[0] < 1)) {
        return AUTOPILOT_UNBOUNDED; /* The kite climbs no worse higher up. */
    }
    const autopilot_real swing = amplitude - path->figure.amplitude;
    const autopilot_real climb = shot->state[0] - path->figure.start[0] + last[AUTOPILOT_STATES] * swing;
    const autopilot_real rise = climb / (1 - last[0]);
    const autopilot_real mean = (shot->sum[0] + sum[0] * rise + sum[AUTOPILOT_STATES] * swing) / AUTOPILOT_PATH_POINTS;
    return path->centre[0] + mean;
}

/* The mean elevation at which the kite nears a stall at the figure's start, which is its side. */
static AUTOPILOT_RARE autopilot_real stalling_at(const autopilot_path *path)
{
    autopilot_real point[AUTOPILOT_POINT] = {0};
    autopilot_turning here, lower;
    memcpy(point, path->figure.start, sizeof path->figure.start);
    point[AUTOPILOT_HEADING] = path->figure.offset;
    autopilot_model_turning(&path->conditions, &autopilot_calm, point, &here);
    point[0] -= AUTOPILOT_SPEED_SLOPE_STEP;
    autopilot_model_turning(&path->conditions, &autopilot_calm, point, &lower);
    const autopilot_real slope = (lower.speed - here.speed) / AUTOPILOT_SPEED_SLOPE_STEP;
    const autopilot_real spare = here.speed - AUTOPILOT_WARY_SPEED * AUTOPILOT_STALL_SPEED;
    return slope > 0 ? path->centre[0] + spare / slope : AUTOPILOT_UNBOUNDED;
}

AUTOPILOT_RARE autopilot_ceiling autopilot_ceiling_of(const autopilot_path *path, const autopilot_shooting *shot)
{
    const bool is_up = AUTOPILOT_CENTRE_HEADING == 0;
    const autopilot_real allowed = AUTOPILOT_HEADING_MAX - AUTOPILOT_CENTRE_HEADING - AUTOPILOT_HEADING_SLACK;
    const autopilot_real utmost = closing_at(path, shot, is_up ? AUTOPILOT_LEAST_AMPLITUDE : AUTOPILOT_MOST_AMPLITUDE);
    const autopilot_real within_limit = is_up ? utmost : closing_at(path, shot, allowed);
    /* From far below, the linearised ceiling can lie beyond the zenith, where no pass holds. */
    const autopilot_real half_way = (path->centre[0] + AUTOPILOT_PI / 2) / 2;
    return (autopilot_ceiling){
        .on_request = autopilot_max(autopilot_min(within_limit, stalling_at(path)), AUTOPILOT_LOWEST_CEILING),
        .utmost = autopilot_max(autopilot_min(utmost, half_way), AUTOPILOT_LOWEST_CEILING),
    };
}
