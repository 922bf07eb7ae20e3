/*
 * Sine and cosine. They take most of a step, and on a microcontroller the C library's are several
 * times slower than a plain polynomial. So single precision uses its own, which are within 2e-7 of
 * the true value up to 1000 rad.
 */
#ifndef KG_TRIG_H
#define KG_TRIG_H

#include "kg_math.h"

#define KG_HALF_PI KG_REAL(1.57079632679489661923)

typedef struct {
    kg_real sin, cos;
} kg_circle;

/* Both at once. Beyond 1e5 rad, where a float tells no angle, they are NaN. */
kg_circle kg_circle_at(kg_real angle);

/* A least-squares polynomial on Chebyshev nodes, for a quarter turn either way. */
static inline kg_real kg_near_cos(kg_real x)
{
    const kg_real u = x * x;
    const kg_real tail =
        KG_REAL(-1.3888394e-3) + u * (KG_REAL(2.4761455e-5) + u * KG_REAL(-2.6069796e-7));
    return 1 + u * (KG_REAL(-0.5) + u * (KG_REAL(4.166664e-2) + u * tail));
}

static inline kg_real kg_sin(kg_real angle)
{
#if KG_SINGLE_PRECISION
    return kg_circle_at(angle).sin;
#else
    return sin(angle);
#endif
}

static inline kg_real kg_cos(kg_real angle)
{
#if KG_SINGLE_PRECISION
    /* The line angles, in every sample of a prediction, need no call. */
    return kg_abs(angle) <= KG_HALF_PI ? kg_near_cos(angle) : kg_circle_at(angle).cos;
#else
    return cos(angle);
#endif
}

#endif
