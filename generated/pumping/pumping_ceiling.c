#include "pumping_ceiling.h"

#include "pumping_model.h"

/* The mean elevation at which a figure of this amplitude neither climbs nor sinks. */
static PUMPING_RARE pumping_real closing_at(const pumping_path *path, const pumping_shooting *shot, pumping_real amplitude)
{
    /* Of the last elevation and the sum of all: by the first at 0, by the amplitude at PUMPING_STATES.
     */
    const pumping_real *last = shot->sensitivity[0], *sum = shot->sum_sensitivity[0];
    if (!(last[0] < 1)) {
        return PUMPING_UNBOUNDED; /* The kite climbs no worse higher up. */
    }
    const pumping_real swing = amplitude - path->figure.amplitude;
    const pumping_real climb = shot->state[0] - path->figure.start[0] + last[PUMPING_STATES] * swing;
    const pumping_real rise = climb / (1 - last[0]);
    const pumping_real mean = (shot->sum[0] + sum[0] * rise + sum[PUMPING_STATES] * swing) / PUMPING_PATH_POINTS;
    return path->centre[0] + mean;
}

/* The mean elevation at which the kite nears a stall at the figure's start, which is its side. */
static PUMPING_RARE pumping_real stalling_at(const pumping_path *path)
{
    pumping_real point[PUMPING_POINT] = {0};
    pumping_turning here, lower;
    memcpy(point, path->figure.start, sizeof path->figure.start);
    point[PUMPING_HEADING] = path->figure.offset;
    pumping_model_turning(&path->conditions, &pumping_calm, point, &here);
    point[0] -= PUMPING_SPEED_SLOPE_STEP;
    pumping_model_turning(&path->conditions, &pumping_calm, point, &lower);
    const pumping_real slope = (lower.speed - here.speed) / PUMPING_SPEED_SLOPE_STEP;
    const pumping_real spare = here.speed - PUMPING_WARY_SPEED * PUMPING_STALL_SPEED;
    return slope > 0 ? path->centre[0] + spare / slope : PUMPING_UNBOUNDED;
}

PUMPING_RARE pumping_ceiling pumping_ceiling_of(const pumping_path *path, const pumping_shooting *shot)
{
    const bool is_up = PUMPING_CENTRE_HEADING == 0;
    const pumping_real allowed = PUMPING_HEADING_MAX - PUMPING_CENTRE_HEADING - PUMPING_HEADING_SLACK;
    const pumping_real utmost = closing_at(path, shot, is_up ? PUMPING_LEAST_AMPLITUDE : PUMPING_MOST_AMPLITUDE);
    const pumping_real within_limit = is_up ? utmost : closing_at(path, shot, allowed);
    /* From far below, the linearised ceiling can lie beyond the zenith, where no pass holds. */
    const pumping_real half_way = (path->centre[0] + PUMPING_PI / 2) / 2;
    return (pumping_ceiling){
        .on_request = pumping_max(pumping_min(within_limit, stalling_at(path)), PUMPING_LOWEST_CEILING),
        .utmost = pumping_max(pumping_min(utmost, half_way), PUMPING_LOWEST_CEILING),
    };
}
