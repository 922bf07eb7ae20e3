#include "kg_clearance.h"

KG_RARE void kg_clearance_begin(kg_clearance *clearance)
{
    memset(clearance, 0, sizeof *clearance);
    for (int i = 0; i < KG_EDGES; i++) {
        clearance->edge[i].distance = KG_UNBOUNDED;
    }
    clearance->fits = true;
}

void kg_clearance_note(kg_clearance *clearance, const kg_wish *wish, const kg_stage *stage,
    const kg_real from_centre[2])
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
        const kg_real distance = slack / steepness - wish->margin[i / 2];
        kg_edge *edge = &clearance->edge[i];
        clearance->fits = clearance->fits && slack >= -KG_CLEARANCE_TOLERANCE * steepness;
        if (steepness > 0 && distance < edge->distance) {
            edge->distance = distance;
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

KG_RARE kg_real kg_clearance_largest(const kg_clearance *clearance)
{
    kg_real largest = KG_UNBOUNDED;
    for (const kg_edge *a = clearance->edge; a < clearance->edge + KG_EDGES; a++) {
        for (const kg_edge *b = clearance->edge; b < a; b++) {
            if (along(a, b->inward) < KG_OPPOSITE_EDGES && a->reach + b->reach > 0) {
                largest = kg_min(1 + (a->distance + b->distance) / (a->reach + b->reach), largest);
            }
        }
    }
    return largest;
}

KG_RARE void kg_clearance_shift(const kg_clearance *clearance, kg_real scale, kg_real shift[2])
{
    /* A figure that is too large is centred where the largest that fits would be. */
    scale = kg_min(scale, kg_clearance_largest(clearance));
    for (int sweep = 0; sweep < KG_CLEARANCE_SWEEPS; sweep++) {
        for (const kg_edge *edge = clearance->edge; edge < clearance->edge + KG_EDGES; edge++) {
            const kg_real lack = (scale - 1) * edge->reach - edge->distance - along(edge, shift);
            shift[0] += kg_max(lack, 0) * edge->inward[0];
            shift[1] += kg_max(lack, 0) * edge->inward[1];
        }
    }
}
