/* Arithmetic in the precision of paper_real. */
#ifndef PAPER_MATH_H
#define PAPER_MATH_H

#include <float.h>
#include <limits.h>
#include <math.h>
#include <string.h>

#include "paper.h"
#include "paper_constants.h"

/* The safety of every output rests on comparisons that a NaN fails. */
#if defined(__FAST_MATH__) || defined(_M_FP_FAST) || \
    (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "compile this controller without -ffast-math, -Ofast, -ffinite-math-only and /fp:fast"
#endif
#if INT_MAX < 2147483647
#error "this controller needs an int of 32 bits"
#endif

/* PAPER_RARE marks code that seldom runs, so that the compiler optimises it for size. */
#if defined(__GNUC__)
#define PAPER_RARE __attribute__((cold))
#define PAPER_ONE_COPY __attribute__((noinline)) /* for long functions with several callers */
#else
#define PAPER_RARE
#define PAPER_ONE_COPY
#endif

#if PAPER_SINGLE_PRECISION
#define PAPER_REAL(literal) literal##f
#define PAPER_MATH(function) function##f
#define PAPER_EPSILON FLT_EPSILON
#else
#define PAPER_REAL(literal) literal
#define PAPER_MATH(function) function
#define PAPER_EPSILON DBL_EPSILON
#endif

#define PAPER_PI PAPER_REAL(3.14159265358979323846)
#define PAPER_TWO_PI PAPER_REAL(6.28318530717958647692)

static inline paper_real paper_abs(paper_real x)
{
    return PAPER_MATH(fabs)(x);
}

static inline int paper_samples(paper_real time)
{
    return (int)(time / PAPER_SAMPLE_TIME + PAPER_REAL(0.25));
}

static inline paper_real paper_square(paper_real x)
{
    return x * x;
}

/* Both return b if either argument is NaN, so paper_clamp never returns NaN. */
static inline paper_real paper_min(paper_real a, paper_real b)
{
    return a < b ? a : b;
}

static inline paper_real paper_max(paper_real a, paper_real b)
{
    return a > b ? a : b;
}

static inline paper_real paper_clamp(paper_real x, paper_real lower, paper_real upper)
{
    return paper_min(paper_max(x, lower), upper);
}

/* One sample of a first-order filter, whose time constant is `time`. */
static inline void paper_low_pass(paper_real *mean, paper_real value, paper_real time)
{
    *mean += PAPER_SAMPLE_TIME / (time + PAPER_SAMPLE_TIME) * (value - *mean);
}

static inline bool paper_is_finite(paper_real x)
{
    return paper_abs(x) <= PAPER_UNBOUNDED;
}

static inline bool paper_are_finite(const paper_real values[], int count)
{
    paper_real total = 0;
    for (int i = 0; i < count; i++) {
        total += paper_abs(values[i]);
    }
    return paper_is_finite(total);
}

/* The angle, plus the whole turns that bring it closest to another. */
static inline paper_real paper_unwrap(paper_real angle, paper_real closest_to)
{
    const paper_real turns = (angle - closest_to) / PAPER_TWO_PI;
    return angle - PAPER_TWO_PI * PAPER_MATH(floor)(turns + PAPER_REAL(0.5));
}

#endif
