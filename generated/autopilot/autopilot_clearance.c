#include "autopilot_clearance.h"

AUTOPILOT_RARE void autopilot_clearance_begin(autopilot_clearance *clearance)
{
    memset(clearance, 0, sizeof *clearance);
    for (int i = 0; i < AUTOPILOT_EDGES; i++) {
        clearance->edge[i].distance = AUTOPILOT_UNBOUNDED;
    }
    clearance->fits = true;
}

void autopilot_clearance_note(autopilot_clearance *clearance, const autopilot_wish *wish, const autopilot_stage *stage,
    const autopilot_real from_centre[2])
{
    for (int i = 0; i < AUTOPILOT_EDGES; i++) {
        const int row = AUTOPILOT_COSTS + i / 2;
        const autopilot_real side = i % 2 == 0 ? 1 : -1;
        const autopilot_real bound = i % 2 == 0 ? autopilot_row_lower[row] : autopilot_row_upper[row];
        if (autopilot_abs(bound) >= AUTOPILOT_UNBOUNDED) {
            continue;
        }
        const autopilot_real *gradient = stage->gradient[row];
        const autopilot_real slack = side * (stage->value[row] - bound);
        const autopilot_real steepness = AUTOPILOT_MATH(sqrt)(autopilot_square(gradient[0]) + autopilot_square(gradient[1]));
        const autopilot_real distance = slack / steepness - wish->margin[i / 2];
        autopilot_edge *edge = &clearance->edge[i];
        clearance->fits = clearance->fits && slack >= -AUTOPILOT_CLEARANCE_TOLERANCE * steepness;
        if (steepness > 0 && distance < edge->distance) {
            edge->distance = distance;
            edge->inward[0] = side * gradient[0] / steepness;
            edge->inward[1] = side * gradient[1] / steepness;
            edge->reach = -(edge->inward[0] * from_centre[0] + edge->inward[1] * from_centre[1]);
        }
    }
}

static autopilot_real along(const autopilot_edge *edge, const autopilot_real vector[2])
{
    return edge->inward[0] * vector[0] + edge->inward[1] * vector[1];
}

AUTOPILOT_RARE autopilot_real autopilot_clearance_largest(const autopilot_clearance *clearance)
{
    autopilot_real largest = AUTOPILOT_UNBOUNDED;
    for (const autopilot_edge *a = clearance->edge; a < clearance->edge + AUTOPILOT_EDGES; a++) {
        for (const autopilot_edge *b = clearance->edge; b < a; b++) {
            if (along(a, b->inward) < AUTOPILOT_OPPOSITE_EDGES && a->reach + b->reach > 0) {
                largest = autopilot_min(1 + (a->distance + b->distance) / (a->reach + b->reach), largest);
            }
        }
    }
    return largest;
}

AUTOPILOT_RARE void autopilot_clearance_shift(const autopilot_clearance *clearance, autopilot_real scale, autopilot_real shift[2])
{
    /* A figure that is too large is centred where the largest that fits would be. */
    scale = autopilot_min(scale, autopilot_clearance_largest(clearance));
    for (int sweep = 0; sweep < AUTOPILOT_CLEARANCE_SWEEPS; sweep++) {
        for (const autopilot_edge *edge = clearance->edge; edge < clearance->edge + AUTOPILOT_EDGES; edge++) {
            const autopilot_real lack = (scale - 1) * edge->reach - edge->distance - along(edge, shift);
            shift[0] += autopilot_max(lack, 0) * edge->inward[0];
            shift[1] += autopilot_max(lack, 0) * edge->inward[1];
        }
    }
}
