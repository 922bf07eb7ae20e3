/*
 * Which of the stored paths is flown: the one for the order, and for the lasting level of what
 * the paths vary with, which is usually the wind.
 *
 * A new order takes effect at once. Its path is first flown at the kite's own height, and moved to
 * its place from there. A heavy kite that aimed straight for it would spend its speed on the way
 * up, and overload the line on the way down. For another level, the kite changes over where the
 * two paths come close.
 */
#ifndef KG_PATH_CHOICE_H
#define KG_PATH_CHOICE_H

#include "kg_model.h"
#include "kg_path.h"

/* ---- State ---- */

typedef struct {
    kg_real level; /* smoothed */
    int ordered; /* the stored path that suits the order and the level. It may be a hang. */
    int wanted; /* the one to fly, or while the kite hangs, to come back to */
    int waited; /* samples for which that has not been flown */
    bool has_joined; /* The kite is on the order's path, or hangs above it. */
    bool cannot_park; /* It is ordered to, at a level for which no way to park was found. */
} kg_path_choice;

/* ---- Calls ---- */

/* Starts with the first of the stored paths. */
void kg_path_choice_reset(kg_path_choice *choice, kg_path *path, const kg_conditions *conditions);

/* Call it in every step. Returns whether the path is now another order's, and has to be joined. */
bool kg_path_choice_obey(kg_path_choice *choice, int order, const kg_conditions *conditions,
    const kg_real state[KG_STATES], kg_path *path);

/* Whether the kite parks by hanging still, and not on a holding pattern. */
bool kg_path_choice_hangs(const kg_path_choice *choice, int order);

/* A bit for each input that rests. Off the path they are free, to help the kite onto it. */
static inline unsigned kg_path_choice_held(const kg_path_choice *choice, const kg_path *path)
{
    return choice->has_joined ? kg_path_stored(path)->held : 0;
}

/* Moves the path to the height of `point`, and returns the phase at which to join it. */
kg_real kg_path_choice_join(kg_path *path, const kg_real point[KG_POINT]);

/*
 * Changes to the wanted path if that is near to `point`, or else to a far nearer place on this one,
 * as when a gust has paid out a whole figure's line. Returns whether the path is another.
 */
bool kg_path_choice_improve(kg_path_choice *choice, const kg_conditions *conditions,
    const kg_real point[KG_POINT], kg_path *path, kg_real *phase);

/* What output.mode calls a flight along the path at this phase. */
int kg_path_choice_shown(const kg_path *path, kg_real phase);

#endif
