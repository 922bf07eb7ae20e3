#include "kg_base.h"

#if KG_HAS_BASE_TILT
/* Turns the vector (a, b) back by `angle`. */
static void turn_back(kg_real *a, kg_real *b, kg_real angle)
{
    const kg_real cosine = kg_cos(angle), sine = kg_sin(angle), first = *a;
    *a = cosine * first + sine * *b;
    *b = cosine * *b - sine * first;
}

void kg_base_level(const kg_conditions *conditions, kg_real angles[2])
{
    const kg_real reach = kg_cos(angles[0]);
    kg_real x = reach * kg_cos(angles[1]), y = reach * kg_sin(angles[1]), z = kg_sin(angles[0]);
    turn_back(&y, &z, conditions->signal[KG_BASE_ROLL]);
    turn_back(&x, &z, conditions->signal[KG_BASE_PITCH]);
    angles[0] = KG_MATH(atan2)(z, KG_MATH(sqrt)(x * x + y * y));
    angles[1] = kg_unwrap(KG_MATH(atan2)(y, x), angles[1]);
}
#endif

#if KG_HAS_BASE_MOTION
/* A semi-implicit Euler step, which does not feed the swing. */
static void swing_on(kg_real *tilt, kg_real *rate)
{
    *rate -= KG_BASE_TURN * (*tilt + 2 * KG_BASE_DAMPING * *rate);
    *tilt += KG_BASE_TURN * *rate;
}

void kg_base_advance(
    kg_real swing[KG_BASE_COMPONENTS], kg_real p[KG_FILTER_SIZE][KG_FILTER_SIZE], kg_real sag)
{
    for (int axis = 0; axis < KG_BASE_COMPONENTS; axis += 2) {
        const int tilt = KG_FILTER_BASE + axis, rate = tilt + 1;
        swing_on(&swing[axis], &swing[axis + 1]);
        for (int i = 0; i < KG_FILTER_SIZE; i++) {
            swing_on(&p[tilt][i], &p[rate][i]);
        }
        for (int i = 0; i < KG_FILTER_SIZE; i++) {
            swing_on(&p[i][tilt], &p[i][rate]);
        }
        p[rate][tilt] = p[tilt][rate]; /* Rounding would part them. */
        /* This noise keeps the tilt's standard deviation at the stated one. */
        const kg_real variance = kg_square(KG_BASE_MOTION) + kg_square(sag);
        p[rate][rate] += 4 * KG_BASE_DAMPING * KG_BASE_TURN * variance;
    }
}
#endif
