/*
 * The search for room, where following the constraints' slopes leads to none.
 *
 * A figure that ignores the constraints is shifted to places on ever wider rings about the
 * requested centre, and tested there point by point. The first place at which it is clear gets a
 * real plan. If the rings hold no such place, they are gone through again with the smallest figure.
 */
#ifndef KG_ROOM_H
#define KG_ROOM_H

#include "kg_model.h"

/* ---- State ---- */

typedef struct {
    kg_real offset[2]; /* rad from the requested centre, in theta and phi */
    int ring; /* The smallest figure's count on from KG_ROOM_RINGS. 0 is the figure as requested. */
} kg_place;

typedef enum {
    KG_ROOM_DIRECT, /* planning as requested */
    KG_ROOM_SHAPING, /* planning without the constraints, for a figure to test places with */
    KG_ROOM_LOOKING,
    KG_ROOM_TRYING, /* planning at a place that has passed the test */
    KG_ROOM_GIVEN_UP /* planning as requested, whether or not that fits */
} kg_room_task;

typedef struct {
    kg_room_task task;
    kg_place place; /* that is being tested or tried */
    kg_place flown; /* that of the last path, until it has had its turn */
    kg_place failed[KG_ROOM_TRIES];
    kg_real scale[2]; /* of the requested and of the smallest figure, over the one at hand */
    kg_real lowest[2], highest; /* rad: the offsets in theta that these two figures may have */
    int failures, ring, spoke;
    int point, cleared; /* the next point to test, and how many have passed at this place */
} kg_room;

/* ---- Calls ---- */

static inline bool kg_place_is_tight(const kg_place *place)
{
    return place->ring >= KG_ROOM_RINGS;
}

/* Whether a point, whose rows `stage` holds, keeps the constraints that depend on the place. */
bool kg_room_is_clear(const kg_stage *stage, const kg_wish *wish, bool keeps_margins);

/*
 * Begins to look, or goes on after a failed try, with a figure that reaches `depth` below its
 * centre. `scale` has been set. `requested` and `ceiling` are elevations of the centre.
 */
void kg_room_look(kg_room *room, kg_real requested, kg_real depth, kg_real ceiling);

/* Whether the present place is worth a test. */
bool kg_room_is_open(const kg_room *room);

/* Takes the verdict on one of the figure's `points`, and moves on. This may end the looking. */
void kg_room_note(kg_room *room, bool is_clear, int points);

/* The plan at the present place has failed. Returns whether another may be tried. */
bool kg_room_reject(kg_room *room);

#endif
