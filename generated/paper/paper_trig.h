/*
 * Sine and cosine. They take most of a step, and on a microcontroller the C library's are several
 * times slower than a plain polynomial. So single precision uses its own, which are within 2e-7 of
 * the true value up to 1000 rad.
 */
#ifndef PAPER_TRIG_H
#define PAPER_TRIG_H

#include "paper_math.h"

#define PAPER_HALF_PI PAPER_REAL(1.57079632679489661923)

typedef struct {
    paper_real sin, cos;
} paper_circle;

/* Both at once. Beyond 1e5 rad, where a float tells no angle, they are NaN. */
paper_circle paper_circle_at(paper_real angle);

/* A least-squares polynomial on Chebyshev nodes, for a quarter turn either way. */
static inline paper_real paper_near_cos(paper_real x)
{
    const paper_real u = x * x;
    const paper_real tail =
        PAPER_REAL(-1.3888394e-3) + u * (PAPER_REAL(2.4761455e-5) + u * PAPER_REAL(-2.6069796e-7));
    return 1 + u * (PAPER_REAL(-0.5) + u * (PAPER_REAL(4.166664e-2) + u * tail));
}

static inline paper_real paper_sin(paper_real angle)
{
#if PAPER_SINGLE_PRECISION
    return paper_circle_at(angle).sin;
#else
    return sin(angle);
#endif
}

static inline paper_real paper_cos(paper_real angle)
{
#if PAPER_SINGLE_PRECISION
    /* The line angles, in every sample of a prediction, need no call. */
    return paper_abs(angle) <= PAPER_HALF_PI ? paper_near_cos(angle) : paper_circle_at(angle).cos;
#else
    return cos(angle);
#endif
}

/*
 * The circle a small angle further on, in a few products. Many such turns add an error of about
 * 1e-5 in single precision and 2e-11 in double, if their strains add up to PAPER_MOST_STRAIN at most.
 */
static inline paper_circle paper_circle_turned(paper_circle at, paper_real angle)
{
#if PAPER_SINGLE_PRECISION
    at.sin += angle / 2 * at.cos;
    at.cos -= angle * at.sin;
    at.sin += angle / 2 * at.cos;
    return at;
#else
    /* Taylor's series, grouped so that little waits on the angle. */
    const paper_real square = angle * angle, cube = square * angle;
    const paper_real sine = (at.sin + angle * at.cos) - square * (at.sin / 2);
    const paper_real cosine = (at.cos - angle * at.sin) - square * (at.cos / 2);
    return (paper_circle){sine - cube * (at.cos * (1.0 / 6) - angle * (at.sin * (1.0 / 24))),
        cosine + cube * (at.sin * (1.0 / 6) + angle * (at.cos * (1.0 / 24)))};
#endif
}

static inline paper_real paper_turn_strain(paper_real angle)
{
#if PAPER_SINGLE_PRECISION
    return paper_square(angle);
#else
    return paper_square(paper_square(angle));
#endif
}

#define PAPER_MOST_STRAIN (PAPER_SINGLE_PRECISION ? PAPER_REAL(4e-3) : PAPER_REAL(1e-7))

#endif
