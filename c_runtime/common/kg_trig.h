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

/*
 * The circle a small angle further on, in a few products. Many such turns add an error of about
 * 1e-5 in single precision and 2e-11 in double, if their strains add up to KG_MOST_STRAIN at most.
 */
static inline kg_circle kg_circle_turned(kg_circle at, kg_real angle)
{
#if KG_SINGLE_PRECISION
    at.sin += angle / 2 * at.cos;
    at.cos -= angle * at.sin;
    at.sin += angle / 2 * at.cos;
    return at;
#else
    /* Taylor's series, grouped so that little waits on the angle. */
    const kg_real square = angle * angle, cube = square * angle;
    const kg_real sine = (at.sin + angle * at.cos) - square * (at.sin / 2);
    const kg_real cosine = (at.cos - angle * at.sin) - square * (at.cos / 2);
    return (kg_circle){sine - cube * (at.cos * (1.0 / 6) - angle * (at.sin * (1.0 / 24))),
        cosine + cube * (at.sin * (1.0 / 6) + angle * (at.cos * (1.0 / 24)))};
#endif
}

static inline kg_real kg_turn_strain(kg_real angle)
{
#if KG_SINGLE_PRECISION
    return kg_square(angle);
#else
    return kg_square(kg_square(angle));
#endif
}

#define KG_MOST_STRAIN (KG_SINGLE_PRECISION ? KG_REAL(4e-3) : KG_REAL(1e-7))

#endif
