#include "kg_room.h"

bool kg_room_is_clear(const kg_stage *stage, const kg_wish *wish, bool keeps_margins)
{
    bool is_clear = true;
    for (int row = KG_COSTS; row < KG_ROWS; row++) {
        if (kg_row_has_place[row]) {
            const kg_real *gradient = stage->gradient[row], value = stage->value[row];
            const kg_real margin = keeps_margins ? wish->margin[row - KG_COSTS] : 0;
            const kg_real least = (margin - KG_CLEARANCE_TOLERANCE) *
                KG_MATH(sqrt)(kg_square(gradient[0]) + kg_square(gradient[1]));
            is_clear = is_clear && value - kg_row_lower[row] >= least &&
                kg_row_upper[row] - value >= least;
        }
    }
    return is_clear;
}

static int spokes_of(int ring)
{
    ring %= KG_ROOM_RINGS;
    return ring == 0 ? 1 : 2 * ring + KG_ROOM_SPOKES;
}

/*
 * Each ring is gone round from its top, on both sides in turn. Its lower half is flattened, since
 * height is safety. The last path's place comes first on its ring.
 */
static KG_RARE void go_to_place(kg_room *room)
{
    room->cleared = 0;
    if (room->flown.ring > 0 && room->ring >= room->flown.ring) {
        room->place = room->flown;
        room->flown.ring = 0;
        room->task = KG_ROOM_TRYING;
    } else if (room->ring == 2 * KG_ROOM_RINGS) {
        room->task = KG_ROOM_GIVEN_UP;
    } else {
        const kg_real radius = KG_ROOM_STEP * (kg_real)(room->ring % KG_ROOM_RINGS);
        const kg_real angle =
            KG_TWO_PI * (kg_real)((room->spoke + 1) / 2) / (kg_real)spokes_of(room->ring);
        const kg_real rise = radius * kg_cos(angle), aside = radius * kg_sin(angle);
        room->place.offset[0] = rise > 0 ? rise : KG_ROOM_DESCENT * rise;
        room->place.offset[1] = room->spoke % 2 == 1 ? aside : -aside;
        room->place.ring = room->ring;
    }
}

KG_RARE void kg_room_look(kg_room *room, kg_real requested, kg_real depth, kg_real ceiling)
{
    for (int i = 0; i < 2; i++) {
        room->lowest[i] = KG_ROOM_LOWEST + room->scale[i] * depth - requested;
    }
    room->highest = kg_min(ceiling, KG_ROOM_HIGHEST) - requested;
    room->task = KG_ROOM_LOOKING;
    room->point = 0;
    go_to_place(room);
}

static bool is_near(const kg_place *a, const kg_place *b)
{
    return kg_square(a->offset[0] - b->offset[0]) + kg_square(a->offset[1] - b->offset[1]) <
        kg_square(KG_ROOM_NEAR);
}

/* A path does not cross to another part of the sky unless that is clearly nearer to the request. */
KG_RARE bool kg_room_is_open(const kg_room *room)
{
    const kg_place *place = &room->place, *flown = &room->flown;
    const bool is_tight = kg_place_is_tight(place);
    for (const kg_place *failed = room->failed; failed < room->failed + room->failures; failed++) {
        if (kg_place_is_tight(failed) == is_tight && is_near(failed, place)) {
            return false;
        }
    }
    const bool is_rival = flown->ring > 0 && place->ring > 0 &&
        place->ring + KG_ROOM_LOYALTY >= flown->ring && !is_near(flown, place);
    return !is_rival && place->offset[0] >= room->lowest[is_tight] &&
        place->offset[0] <= room->highest;
}

/* The next place begins with the point that has just failed, which most likely fails again. */
KG_RARE void kg_room_note(kg_room *room, bool is_clear, int points)
{
    if (is_clear) {
        room->point = (room->point + KG_ROOM_STRIDE) % points;
        room->task = ++room->cleared == points ? KG_ROOM_TRYING : KG_ROOM_LOOKING;
        return;
    }
    if (++room->spoke == spokes_of(room->ring)) {
        room->spoke = 0;
        room->ring++;
    }
    go_to_place(room);
}

KG_RARE bool kg_room_reject(kg_room *room)
{
    room->failed[room->failures++] = room->place;
    return room->failures < KG_ROOM_TRIES;
}
