/*
 * Sine and cosine. They take most of a step, and on a microcontroller the C library's are several
 * times slower than a plain polynomial. So single precision uses its own, which are within 2e-7 of
 * the true value up to 1000 rad.
 */
#ifndef AUTOPILOT_TRIG_H
#define AUTOPILOT_TRIG_H

#include "autopilot_math.h"

#define AUTOPILOT_HALF_PI AUTOPILOT_REAL(1.57079632679489661923)

typedef struct {
    autopilot_real sin, cos;
} autopilot_circle;

/* Both at once. Beyond 1e5 rad, where a float tells no angle, they are NaN. */
autopilot_circle autopilot_circle_at(autopilot_real angle);

/* A least-squares polynomial on Chebyshev nodes, for a quarter turn either way. */
static inline autopilot_real autopilot_near_cos(autopilot_real x)
{
    const autopilot_real u = x * x;
    const autopilot_real tail =
        AUTOPILOT_REAL(-1.3888394e-3) + u * (AUTOPILOT_REAL(2.4761455e-5) + u * AUTOPILOT_REAL(-2.6069796e-7));
    return 1 + u * (AUTOPILOT_REAL(-0.5) + u * (AUTOPILOT_REAL(4.166664e-2) + u * tail));
}

static inline autopilot_real autopilot_sin(autopilot_real angle)
{
#if AUTOPILOT_SINGLE_PRECISION
    return autopilot_circle_at(angle).sin;
#else
    return sin(angle);
#endif
}

static inline autopilot_real autopilot_cos(autopilot_real angle)
{
#if AUTOPILOT_SINGLE_PRECISION
    /* The line angles, in every sample of a prediction, need no call. */
    return autopilot_abs(angle) <= AUTOPILOT_HALF_PI ? autopilot_near_cos(angle) : autopilot_circle_at(angle).cos;
#else
    return cos(angle);
#endif
}

/*
 * The circle a small angle further on, in a few products. Many such turns add an error of about
 * 1e-5 in single precision and 2e-11 in double, if their strains add up to AUTOPILOT_MOST_STRAIN at most.
 */
static inline autopilot_circle autopilot_circle_turned(autopilot_circle at, autopilot_real angle)
{
#if AUTOPILOT_SINGLE_PRECISION
    at.sin += angle / 2 * at.cos;
    at.cos -= angle * at.sin;
    at.sin += angle / 2 * at.cos;
    return at;
#else
    /* Taylor's series, grouped so that little waits on the angle. */
    const autopilot_real square = angle * angle, cube = square * angle;
    const autopilot_real sine = (at.sin + angle * at.cos) - square * (at.sin / 2);
    const autopilot_real cosine = (at.cos - angle * at.sin) - square * (at.cos / 2);
    return (autopilot_circle){sine - cube * (at.cos * (1.0 / 6) - angle * (at.sin * (1.0 / 24))),
        cosine + cube * (at.sin * (1.0 / 6) + angle * (at.cos * (1.0 / 24)))};
#endif
}

static inline autopilot_real autopilot_turn_strain(autopilot_real angle)
{
#if AUTOPILOT_SINGLE_PRECISION
    return autopilot_square(angle);
#else
    return autopilot_square(autopilot_square(angle));
#endif
}

#define AUTOPILOT_MOST_STRAIN (AUTOPILOT_SINGLE_PRECISION ? AUTOPILOT_REAL(4e-3) : AUTOPILOT_REAL(1e-7))

#endif
