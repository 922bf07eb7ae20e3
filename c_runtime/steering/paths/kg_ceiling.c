#include "kg_ceiling.h"

#include "kg_model.h"

/* The mean elevation at which a figure of this amplitude neither climbs nor sinks. */
static KG_RARE kg_real closing_at(const kg_path *path, const kg_shooting *shot, kg_real amplitude)
{
    /* Of the last elevation and the sum of all: by the first at 0, by the amplitude at KG_STATES.
     */
    const kg_real *last = shot->sensitivity[0], *sum = shot->sum_sensitivity[0];
    if (!(last[0] < 1)) {
        return KG_UNBOUNDED; /* The kite climbs no worse higher up. */
    }
    const kg_real swing = amplitude - path->figure.amplitude;
    const kg_real climb = shot->state[0] - path->figure.start[0] + last[KG_STATES] * swing;
    const kg_real rise = climb / (1 - last[0]);
    const kg_real mean = (shot->sum[0] + sum[0] * rise + sum[KG_STATES] * swing) / KG_PATH_POINTS;
    return path->centre[0] + mean;
}

/* The mean elevation at which the kite nears a stall at the figure's start, which is its side. */
static KG_RARE kg_real stalling_at(const kg_path *path)
{
    kg_real point[KG_POINT] = {0};
    kg_turning here, lower;
    memcpy(point, path->figure.start, sizeof path->figure.start);
    point[KG_HEADING] = path->figure.offset;
    kg_model_turning(&path->conditions, &kg_calm, point, &here);
    point[0] -= KG_SPEED_SLOPE_STEP;
    kg_model_turning(&path->conditions, &kg_calm, point, &lower);
    const kg_real slope = (lower.speed - here.speed) / KG_SPEED_SLOPE_STEP;
    const kg_real spare = here.speed - KG_WARY_SPEED * KG_STALL_SPEED;
    return slope > 0 ? path->centre[0] + spare / slope : KG_UNBOUNDED;
}

KG_RARE kg_ceiling kg_ceiling_of(const kg_path *path, const kg_shooting *shot)
{
    const bool is_up = KG_CENTRE_HEADING == 0;
    const kg_real allowed = KG_HEADING_MAX - KG_CENTRE_HEADING - KG_HEADING_SLACK;
    const kg_real utmost = closing_at(path, shot, is_up ? KG_LEAST_AMPLITUDE : KG_MOST_AMPLITUDE);
    const kg_real within_limit = is_up ? utmost : closing_at(path, shot, allowed);
    /* From far below, the linearised ceiling can lie beyond the zenith, where no pass holds. */
    const kg_real half_way = (path->centre[0] + KG_PI / 2) / 2;
    return (kg_ceiling){
        .on_request = kg_max(kg_min(within_limit, stalling_at(path)), KG_LOWEST_CEILING),
        .utmost = kg_max(kg_min(utmost, half_way), KG_LOWEST_CEILING),
    };
}
