#include "kg_path_choice.h"

/* The present path is kept until another is clearly nearer. A hang tells the wind badly. */
static kg_real level_distance(const kg_path_choice *choice, int index, bool is_present)
{
    const kg_stored_path *path = &kg_stored_paths[index];
    const kg_real distance = kg_abs(path->level - choice->level);
    const kg_real doubt = path->points == 1 ? KG_HANGING_DOUBT * kg_abs(path->level) : 0;
    return is_present ? KG_PRESENT_PATH_SHARE * (distance - doubt) : distance;
}

/* The order's path whose level is nearest. */
static int best_path(const kg_path_choice *choice, int order, int present)
{
    int best = present;
    kg_real least = KG_UNBOUNDED;
    for (int index = 0; index < KG_STORED_PATHS; index++) {
        const kg_real distance = level_distance(choice, index, index == present);
        if (kg_stored_paths[index].order == order && distance < least) {
            best = index;
            least = distance;
        }
    }
    return best;
}

/* A way to park is as high as its wind allows, so it cannot be flown in much less. */
static bool is_out_of_reach(const kg_path_choice *choice, const kg_stored_path *path)
{
    const kg_real off = choice->level - path->level;
    return kg_abs(off) > (choice->cannot_park ? KG_REACHED_AGAIN : 1) * path->reach[off > 0];
}

KG_RARE void kg_path_choice_reset(
    kg_path_choice *choice, kg_path *path, const kg_conditions *conditions)
{
    *choice = (kg_path_choice){.level = kg_path_level(conditions, kg_initial_state)};
    kg_path_take(path, 0, conditions, kg_initial_state);
    path->drop = 0;
}

bool kg_path_choice_hangs(const kg_path_choice *choice, int order)
{
    const kg_stored_path *ordered = &kg_stored_paths[choice->ordered];
    return order == KG_PARK && !choice->cannot_park &&
        (ordered->order != KG_PARK || ordered->points == 1);
}

bool kg_path_choice_obey(kg_path_choice *choice, int order, const kg_conditions *conditions,
    const kg_real state[KG_STATES], kg_path *path)
{
    kg_low_pass(&choice->level, kg_path_level(conditions, state), KG_LEVEL_SMOOTHING);
    choice->ordered = best_path(choice, order, choice->ordered);
    const kg_stored_path *ordered = &kg_stored_paths[choice->ordered];
    choice->cannot_park =
        order == KG_PARK && ordered->order == KG_PARK && is_out_of_reach(choice, ordered);
    const bool hangs = kg_path_choice_hangs(choice, order);
    choice->wanted = hangs || choice->cannot_park ? best_path(choice, KG_FIGURE, choice->wanted)
                                                  : choice->ordered;
    const kg_stored_path *wanted = &kg_stored_paths[choice->wanted];
    const bool is_new_order = wanted->order != kg_path_stored(path)->order;
    if (is_new_order) {
        kg_path_take(path, choice->wanted, conditions, state);
        choice->has_joined = false;
    }
    const kg_real reach = KG_SAMPLE_TIME * wanted->turn_rate;
    path->drop -= kg_clamp(path->drop, -KG_LOWERING * reach, KG_RAISING * reach);
    if (hangs) {
        const kg_real aside = (state[1] - path->centre[1]) * kg_cos(state[0]);
        choice->has_joined = state[0] > wanted->highest && kg_abs(aside) < KG_HANGING_WITHIN;
    }
    choice->waited =
        choice->wanted == path->index ? 0 : choice->waited + (choice->waited < KG_LONGEST_COUNT);
    return is_new_order;
}

KG_RARE kg_real kg_path_choice_join(kg_path *path, const kg_real point[KG_POINT])
{
    /* A cycle reaches the floor, so it cannot be flown lower. */
    const kg_stored_path *own = kg_path_stored(path);
    const kg_real most = own->order == KG_PUMP ? 0 : own->lowest - KG_STORED_LOWEST;
    path->drop = kg_clamp((own->lowest + own->highest) / 2 - point[0], 0, most);
    const kg_real phase = kg_path_nearest(path, point);
    if (path->drop == 0) {
        kg_path_spot spot;
        kg_path_at(path, phase, &spot);
        path->drop = kg_min(spot.value[0] + KG_PATH_CHANGE - point[0], 0);
    }
    return phase;
}

bool kg_path_choice_improve(kg_path_choice *choice, const kg_conditions *conditions,
    const kg_real point[KG_POINT], kg_path *path, kg_real *phase)
{
    kg_path_spot spot;
    kg_path_at(path, *phase, &spot);
    const kg_real present = kg_path_distance(point, spot.value);
    const kg_real near = choice->has_joined ? KG_OFF_PATH : KG_ON_PATH;
    choice->has_joined = present < kg_square(near) && path->drop == 0;
    /* A kite that is ahead on its way up or down, as after a dive, need not go back. */
    const kg_real above = point[0] - spot.value[0];
    const kg_real ahead = above - kg_clamp(above, -KG_PATH_CHANGE, KG_PATH_CHANGE);
    path->drop -= kg_clamp(ahead, kg_min(path->drop, 0), kg_max(path->drop, 0));

    const bool is_other = choice->wanted != path->index;
    /* Paths that never come close are changed all the same, after a while. */
    const kg_real patience = (kg_real)choice->waited * KG_SAMPLE_TIME / KG_PATH_CHANGE_TIME;
    /* A kite that is near to no place of its path keeps its aim, which leads it on. */
    const kg_real allowed = is_other
        ? present + kg_square(KG_PATH_CHANGE * (1 + patience))
        : kg_min(KG_SKIP_SHARE * present - kg_square(KG_PATH_CHANGE), kg_square(KG_ON_PATH));
    if (!(allowed > 0)) {
        return false;
    }
    kg_path wanted = *path;
    kg_path_take(&wanted, choice->wanted, conditions, point);
    const kg_real nearest = kg_path_nearest(&wanted, point);
    kg_path_at(&wanted, nearest, &spot);
    if (!(kg_path_distance(point, spot.value) < allowed)) {
        return false;
    }
    *path = wanted;
    *phase = nearest;
    return is_other;
}

int kg_path_choice_shown(const kg_path *path, kg_real phase)
{
    const kg_stored_path *own = kg_path_stored(path);
#if KG_HAS_LINE_STATE
    if (own->order == KG_PUMP) {
        kg_path_spot spot;
        kg_path_at(path, phase, &spot);
        const kg_real reel_speed = spot.slope[KG_LINE] * kg_path_pace(&spot);
        return reel_speed < -path->line_scale * own->retraction_speed ? KG_RETRACT : KG_FIGURE;
    }
#else
    (void)phase;
#endif
    return own->order == KG_PARK ? KG_PARK : KG_FIGURE;
}
