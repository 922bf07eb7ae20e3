/*
 * Sine and cosine. They take most of a step, and on a microcontroller the C library's are several
 * times slower than a plain polynomial. So single precision uses its own, which are within 2e-7 of
 * the true value up to 1000 rad.
 */
#ifndef PUMPING_TRIG_H
#define PUMPING_TRIG_H

#include "pumping_math.h"

#define PUMPING_HALF_PI PUMPING_REAL(1.57079632679489661923)

typedef struct {
    pumping_real sin, cos;
} pumping_circle;

/* Both at once. Beyond 1e5 rad, where a float tells no angle, they are NaN. */
pumping_circle pumping_circle_at(pumping_real angle);

/* A least-squares polynomial on Chebyshev nodes, for a quarter turn either way. */
static inline pumping_real pumping_near_cos(pumping_real x)
{
    const pumping_real u = x * x;
    const pumping_real tail =
        PUMPING_REAL(-1.3888394e-3) + u * (PUMPING_REAL(2.4761455e-5) + u * PUMPING_REAL(-2.6069796e-7));
    return 1 + u * (PUMPING_REAL(-0.5) + u * (PUMPING_REAL(4.166664e-2) + u * tail));
}

static inline pumping_real pumping_sin(pumping_real angle)
{
#if PUMPING_SINGLE_PRECISION
    return pumping_circle_at(angle).sin;
#else
    return sin(angle);
#endif
}

static inline pumping_real pumping_cos(pumping_real angle)
{
#if PUMPING_SINGLE_PRECISION
    /* The line angles, in every sample of a prediction, need no call. */
    return pumping_abs(angle) <= PUMPING_HALF_PI ? pumping_near_cos(angle) : pumping_circle_at(angle).cos;
#else
    return cos(angle);
#endif
}

/*
 * The circle a small angle further on, in a few products. Many such turns add an error of about
 * 1e-5 in single precision and 2e-11 in double, if their strains add up to PUMPING_MOST_STRAIN at most.
 */
static inline pumping_circle pumping_circle_turned(pumping_circle at, pumping_real angle)
{
#if PUMPING_SINGLE_PRECISION
    at.sin += angle / 2 * at.cos;
    at.cos -= angle * at.sin;
    at.sin += angle / 2 * at.cos;
    return at;
#else
    /* Taylor's series, grouped so that little waits on the angle. */
    const pumping_real square = angle * angle, cube = square * angle;
    const pumping_real sine = (at.sin + angle * at.cos) - square * (at.sin / 2);
    const pumping_real cosine = (at.cos - angle * at.sin) - square * (at.cos / 2);
    return (pumping_circle){sine - cube * (at.cos * (1.0 / 6) - angle * (at.sin * (1.0 / 24))),
        cosine + cube * (at.sin * (1.0 / 6) + angle * (at.cos * (1.0 / 24)))};
#endif
}

static inline pumping_real pumping_turn_strain(pumping_real angle)
{
#if PUMPING_SINGLE_PRECISION
    return pumping_square(angle);
#else
    return pumping_square(pumping_square(angle));
#endif
}

#define PUMPING_MOST_STRAIN (PUMPING_SINGLE_PRECISION ? PUMPING_REAL(4e-3) : PUMPING_REAL(1e-7))

#endif
