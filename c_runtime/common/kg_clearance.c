#include "kg_clearance.h"

#define KG_ROOM_SWEEPS 4 /* over the edges, to move the centre clear of them all */
#define KG_ROOM_OPPOSITE KG_REAL(-0.5) /* the cosine below which two edges face each other */

KG_RARE void kg_clearance_begin(kg_clearance *room)
{
    memset(room, 0, sizeof *room);
    for (int i = 0; i < KG_EDGES; i++) {
        room->edge[i].clearance = KG_UNBOUNDED;
    }
    room->fits = true;
}

void kg_clearance_note(
    kg_clearance *room, const kg_wish *wish, const kg_stage *stage, const kg_real from_centre[2])
{
    for (int i = 0; i < KG_EDGES; i++) {
        const int row = KG_COSTS + i / 2;
        const kg_real side = i % 2 == 0 ? 1 : -1;
        const kg_real bound = i % 2 == 0 ? kg_row_lower[row] : kg_row_upper[row];
        if (kg_abs(bound) >= KG_UNBOUNDED) {
            continue;
        }
        const kg_real *gradient = stage->gradient[row];
        const kg_real slack = side * (stage->value[row] - bound);
        const kg_real steepness = KG_MATH(sqrt)(kg_square(gradient[0]) + kg_square(gradient[1]));
        const kg_real clearance = slack / steepness - wish->margin[i / 2];
        kg_edge *edge = &room->edge[i];
        room->fits = room->fits && slack >= -KG_ROOM_TOLERANCE * steepness;
        if (steepness > 0 && clearance < edge->clearance) {
            edge->clearance = clearance;
            edge->inward[0] = side * gradient[0] / steepness;
            edge->inward[1] = side * gradient[1] / steepness;
            edge->reach = -(edge->inward[0] * from_centre[0] + edge->inward[1] * from_centre[1]);
        }
    }
}

static kg_real along(const kg_edge *edge, const kg_real vector[2])
{
    return edge->inward[0] * vector[0] + edge->inward[1] * vector[1];
}

KG_RARE kg_real kg_clearance_largest(const kg_clearance *room)
{
    kg_real largest = KG_UNBOUNDED;
    for (const kg_edge *a = room->edge; a < room->edge + KG_EDGES; a++) {
        for (const kg_edge *b = room->edge; b < a; b++) {
            if (along(a, b->inward) < KG_ROOM_OPPOSITE && a->reach + b->reach > 0) {
                largest =
                    kg_min(1 + (a->clearance + b->clearance) / (a->reach + b->reach), largest);
            }
        }
    }
    return largest;
}

KG_RARE void kg_clearance_shift(const kg_clearance *room, kg_real scale, kg_real shift[2])
{
    /* A figure too large for the room is centred in it, as the largest that fits would be. */
    scale = kg_min(scale, kg_clearance_largest(room));
    for (int sweep = 0; sweep < KG_ROOM_SWEEPS; sweep++) {
        for (const kg_edge *edge = room->edge; edge < room->edge + KG_EDGES; edge++) {
            const kg_real lack = (scale - 1) * edge->reach - edge->clearance - along(edge, shift);
            shift[0] += kg_max(lack, 0) * edge->inward[0];
            shift[1] += kg_max(lack, 0) * edge->inward[1];
        }
    }
}
