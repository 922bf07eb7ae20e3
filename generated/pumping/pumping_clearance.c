#include "pumping_clearance.h"

PUMPING_RARE void pumping_clearance_begin(pumping_clearance *clearance)
{
    memset(clearance, 0, sizeof *clearance);
    for (int i = 0; i < PUMPING_EDGES; i++) {
        clearance->edge[i].distance = PUMPING_UNBOUNDED;
    }
    clearance->fits = true;
}

void pumping_clearance_note(pumping_clearance *clearance, const pumping_wish *wish, const pumping_stage *stage,
    const pumping_real from_centre[2])
{
    for (int i = 0; i < PUMPING_EDGES; i++) {
        const int row = PUMPING_COSTS + i / 2;
        const pumping_real side = i % 2 == 0 ? 1 : -1;
        const pumping_real bound = i % 2 == 0 ? pumping_row_lower[row] : pumping_row_upper[row];
        if (pumping_abs(bound) >= PUMPING_UNBOUNDED) {
            continue;
        }
        const pumping_real *gradient = stage->gradient[row];
        const pumping_real slack = side * (stage->value[row] - bound);
        const pumping_real steepness = PUMPING_MATH(sqrt)(pumping_square(gradient[0]) + pumping_square(gradient[1]));
        const pumping_real distance = slack / steepness - wish->margin[i / 2];
        pumping_edge *edge = &clearance->edge[i];
        clearance->fits = clearance->fits && slack >= -PUMPING_CLEARANCE_TOLERANCE * steepness;
        if (steepness > 0 && distance < edge->distance) {
            edge->distance = distance;
            edge->inward[0] = side * gradient[0] / steepness;
            edge->inward[1] = side * gradient[1] / steepness;
            edge->reach = -(edge->inward[0] * from_centre[0] + edge->inward[1] * from_centre[1]);
        }
    }
}

static pumping_real along(const pumping_edge *edge, const pumping_real vector[2])
{
    return edge->inward[0] * vector[0] + edge->inward[1] * vector[1];
}

PUMPING_RARE pumping_real pumping_clearance_largest(const pumping_clearance *clearance)
{
    pumping_real largest = PUMPING_UNBOUNDED;
    for (const pumping_edge *a = clearance->edge; a < clearance->edge + PUMPING_EDGES; a++) {
        for (const pumping_edge *b = clearance->edge; b < a; b++) {
            if (along(a, b->inward) < PUMPING_OPPOSITE_EDGES && a->reach + b->reach > 0) {
                largest = pumping_min(1 + (a->distance + b->distance) / (a->reach + b->reach), largest);
            }
        }
    }
    return largest;
}

PUMPING_RARE void pumping_clearance_shift(const pumping_clearance *clearance, pumping_real scale, pumping_real shift[2])
{
    /* A figure that is too large is centred where the largest that fits would be. */
    scale = pumping_min(scale, pumping_clearance_largest(clearance));
    for (int sweep = 0; sweep < PUMPING_CLEARANCE_SWEEPS; sweep++) {
        for (const pumping_edge *edge = clearance->edge; edge < clearance->edge + PUMPING_EDGES; edge++) {
            const pumping_real lack = (scale - 1) * edge->reach - edge->distance - along(edge, shift);
            shift[0] += pumping_max(lack, 0) * edge->inward[0];
            shift[1] += pumping_max(lack, 0) * edge->inward[1];
        }
    }
}
