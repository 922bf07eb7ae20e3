/* Arithmetic in the precision of autopilot_real. */
#ifndef AUTOPILOT_MATH_H
#define AUTOPILOT_MATH_H

#include <float.h>
#include <limits.h>
#include <math.h>
#include <string.h>

#include "autopilot.h"
#include "autopilot_constants.h"

/* The safety of every output rests on comparisons that a NaN fails. */
#if defined(__FAST_MATH__) || defined(_M_FP_FAST) || \
    (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "compile this controller without -ffast-math, -Ofast, -ffinite-math-only and /fp:fast"
#endif
#if INT_MAX < 2147483647
#error "this controller needs an int of 32 bits"
#endif

/* AUTOPILOT_RARE marks code that seldom runs, so that the compiler optimises it for size. */
#if defined(__GNUC__)
#define AUTOPILOT_RARE __attribute__((cold))
#define AUTOPILOT_ONE_COPY __attribute__((noinline)) /* for long functions with several callers */
#else
#define AUTOPILOT_RARE
#define AUTOPILOT_ONE_COPY
#endif

#if AUTOPILOT_SINGLE_PRECISION
#define AUTOPILOT_REAL(literal) literal##f
#define AUTOPILOT_MATH(function) function##f
#define AUTOPILOT_EPSILON FLT_EPSILON
#else
#define AUTOPILOT_REAL(literal) literal
#define AUTOPILOT_MATH(function) function
#define AUTOPILOT_EPSILON DBL_EPSILON
#endif

#define AUTOPILOT_PI AUTOPILOT_REAL(3.14159265358979323846)
#define AUTOPILOT_TWO_PI AUTOPILOT_REAL(6.28318530717958647692)

static inline autopilot_real autopilot_abs(autopilot_real x)
{
    return AUTOPILOT_MATH(fabs)(x);
}

static inline int autopilot_samples(autopilot_real time)
{
    return (int)(time / AUTOPILOT_SAMPLE_TIME + AUTOPILOT_REAL(0.25));
}

static inline autopilot_real autopilot_square(autopilot_real x)
{
    return x * x;
}

/* Both return b if either argument is NaN, so autopilot_clamp never returns NaN. */
static inline autopilot_real autopilot_min(autopilot_real a, autopilot_real b)
{
    return a < b ? a : b;
}

static inline autopilot_real autopilot_max(autopilot_real a, autopilot_real b)
{
    return a > b ? a : b;
}

static inline autopilot_real autopilot_clamp(autopilot_real x, autopilot_real lower, autopilot_real upper)
{
    return autopilot_min(autopilot_max(x, lower), upper);
}

/* One sample of a first-order filter, whose time constant is `time`. */
static inline void autopilot_low_pass(autopilot_real *mean, autopilot_real value, autopilot_real time)
{
    *mean += AUTOPILOT_SAMPLE_TIME / (time + AUTOPILOT_SAMPLE_TIME) * (value - *mean);
}

static inline bool autopilot_is_finite(autopilot_real x)
{
    return autopilot_abs(x) <= AUTOPILOT_UNBOUNDED;
}

static inline bool autopilot_are_finite(const autopilot_real values[], int count)
{
    autopilot_real total = 0;
    for (int i = 0; i < count; i++) {
        total += autopilot_abs(values[i]);
    }
    return autopilot_is_finite(total);
}

/* The angle, plus the whole turns that bring it closest to another. */
static inline autopilot_real autopilot_unwrap(autopilot_real angle, autopilot_real closest_to)
{
    const autopilot_real turns = (angle - closest_to) / AUTOPILOT_TWO_PI;
    return angle - AUTOPILOT_TWO_PI * AUTOPILOT_MATH(floor)(turns + AUTOPILOT_REAL(0.5));
}

#endif
