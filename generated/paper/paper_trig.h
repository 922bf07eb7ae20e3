/*
 * Sine and cosine. They take most of a step, and on a microcontroller the C library's are several
 * times slower than a plain polynomial. So single precision uses its own, which are within 2e-7 of
 * the true value.
 */
#ifndef PAPER_TRIG_H
#define PAPER_TRIG_H

#include "paper_math.h"

#define PAPER_HALF_PI PAPER_REAL(1.57079632679489661923)

static inline bool paper_has_own_trig(paper_real angle)
{
    return sizeof(paper_real) == sizeof(float) && PAPER_MATH(fabs)(angle) < 1000;
}

/*
 * Takes half turns off an angle until it is within a quarter turn. Returns -1 if their number is
 * odd.
 */
static inline paper_real paper_fold(paper_real *angle)
{
    const paper_real half_turns = *angle * PAPER_REAL(0.318309886);
    const int count = (int)(half_turns + (half_turns < 0 ? PAPER_REAL(-0.5) : PAPER_REAL(0.5)));
    /* Pi in two parts, the first so short that its multiples are exact. */
    *angle =
        (*angle - (paper_real)count * PAPER_REAL(3.140625)) - (paper_real)count * PAPER_REAL(9.67653590e-4);
    return count % 2 != 0 ? -1 : 1;
}

/* Least-squares polynomials on Chebyshev nodes, for a quarter turn either way. */
static inline paper_real paper_near_sin(paper_real x)
{
    const paper_real u = x * x;
    const paper_real tail = PAPER_REAL(-1.9806027e-4) + u * PAPER_REAL(2.5988902e-6);
    return x + x * u * (PAPER_REAL(-0.16666657) + u * (PAPER_REAL(8.333008e-3) + u * tail));
}

static inline paper_real paper_near_cos(paper_real x)
{
    const paper_real u = x * x;
    const paper_real tail =
        PAPER_REAL(-1.3888394e-3) + u * (PAPER_REAL(2.4761455e-5) + u * PAPER_REAL(-2.6069796e-7));
    return 1 + u * (PAPER_REAL(-0.5) + u * (PAPER_REAL(4.166664e-2) + u * tail));
}

static inline paper_real paper_sin(paper_real angle)
{
    if (!paper_has_own_trig(angle)) {
        return PAPER_MATH(sin)(angle);
    }
    const paper_real sign = paper_fold(&angle);
    return sign * paper_near_sin(angle);
}

static inline paper_real paper_cos(paper_real angle)
{
    if (sizeof(paper_real) == sizeof(float) && PAPER_MATH(fabs)(angle) <= PAPER_HALF_PI) {
        return paper_near_cos(angle); /* The line angles, in every sample of a prediction. */
    }
    if (!paper_has_own_trig(angle)) {
        return PAPER_MATH(cos)(angle);
    }
    const paper_real sign = paper_fold(&angle);
    return sign * paper_near_cos(angle);
}

#endif
