/* Arithmetic in the precision of pumping_real. */
#ifndef PUMPING_MATH_H
#define PUMPING_MATH_H

#include <float.h>
#include <limits.h>
#include <math.h>
#include <string.h>

#include "pumping.h"
#include "pumping_constants.h"

/* The safety of every output rests on comparisons that a NaN fails. */
#if defined(__FAST_MATH__) || defined(_M_FP_FAST) || \
    (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "compile this controller without -ffast-math, -Ofast, -ffinite-math-only and /fp:fast"
#endif
#if INT_MAX < 2147483647
#error "this controller needs an int of 32 bits"
#endif

/* PUMPING_RARE marks code that seldom runs, so that the compiler optimises it for size. */
#if defined(__GNUC__)
#define PUMPING_RARE __attribute__((cold))
#define PUMPING_ONE_COPY __attribute__((noinline)) /* for long functions with several callers */
#else
#define PUMPING_RARE
#define PUMPING_ONE_COPY
#endif

#if PUMPING_SINGLE_PRECISION
#define PUMPING_REAL(literal) literal##f
#define PUMPING_MATH(function) function##f
#define PUMPING_EPSILON FLT_EPSILON
#else
#define PUMPING_REAL(literal) literal
#define PUMPING_MATH(function) function
#define PUMPING_EPSILON DBL_EPSILON
#endif

#define PUMPING_PI PUMPING_REAL(3.14159265358979323846)
#define PUMPING_TWO_PI PUMPING_REAL(6.28318530717958647692)

static inline pumping_real pumping_abs(pumping_real x)
{
    return PUMPING_MATH(fabs)(x);
}

static inline int pumping_samples(pumping_real time)
{
    return (int)(time / PUMPING_SAMPLE_TIME + PUMPING_REAL(0.25));
}

static inline pumping_real pumping_square(pumping_real x)
{
    return x * x;
}

/* Both return b if either argument is NaN, so pumping_clamp never returns NaN. */
static inline pumping_real pumping_min(pumping_real a, pumping_real b)
{
    return a < b ? a : b;
}

static inline pumping_real pumping_max(pumping_real a, pumping_real b)
{
    return a > b ? a : b;
}

static inline pumping_real pumping_clamp(pumping_real x, pumping_real lower, pumping_real upper)
{
    return pumping_min(pumping_max(x, lower), upper);
}

/* One sample of a first-order filter, whose time constant is `time`. */
static inline void pumping_low_pass(pumping_real *mean, pumping_real value, pumping_real time)
{
    *mean += PUMPING_SAMPLE_TIME / (time + PUMPING_SAMPLE_TIME) * (value - *mean);
}

static inline bool pumping_is_finite(pumping_real x)
{
    return pumping_abs(x) <= PUMPING_UNBOUNDED;
}

static inline bool pumping_are_finite(const pumping_real values[], int count)
{
    pumping_real total = 0;
    for (int i = 0; i < count; i++) {
        total += pumping_abs(values[i]);
    }
    return pumping_is_finite(total);
}

/* The angle, plus the whole turns that bring it closest to another. */
static inline pumping_real pumping_unwrap(pumping_real angle, pumping_real closest_to)
{
    const pumping_real turns = (angle - closest_to) / PUMPING_TWO_PI;
    return angle - PUMPING_TWO_PI * PUMPING_MATH(floor)(turns + PUMPING_REAL(0.5));
}

#endif
