/* Arithmetic in the precision of kg_real. */
#ifndef KG_MATH_H
#define KG_MATH_H

#include <float.h>
#include <limits.h>
#include <math.h>
#include <string.h>

#include "kg.h"
#include "kg_constants.h"

/* The safety of every output rests on comparisons that a NaN fails. */
#if defined(__FAST_MATH__) || defined(_M_FP_FAST) || \
    (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "compile this controller without -ffast-math, -Ofast, -ffinite-math-only and /fp:fast"
#endif
#if INT_MAX < 2147483647
#error "this controller needs an int of 32 bits"
#endif

/* KG_RARE marks code that seldom runs, so that the compiler optimises it for size. */
#if defined(__GNUC__)
#define KG_RARE __attribute__((cold))
#define KG_ONE_COPY __attribute__((noinline)) /* for long functions with several callers */
#else
#define KG_RARE
#define KG_ONE_COPY
#endif

#if KG_SINGLE_PRECISION
#define KG_REAL(literal) literal##f
#define KG_MATH(function) function##f
#define KG_EPSILON FLT_EPSILON
#else
#define KG_REAL(literal) literal
#define KG_MATH(function) function
#define KG_EPSILON DBL_EPSILON
#endif

#define KG_PI KG_REAL(3.14159265358979323846)
#define KG_TWO_PI KG_REAL(6.28318530717958647692)

static inline kg_real kg_abs(kg_real x)
{
    return KG_MATH(fabs)(x);
}

static inline int kg_samples(kg_real time)
{
    return (int)(time / KG_SAMPLE_TIME + KG_REAL(0.25));
}

static inline kg_real kg_square(kg_real x)
{
    return x * x;
}

/* Both return b if either argument is NaN, so kg_clamp never returns NaN. */
static inline kg_real kg_min(kg_real a, kg_real b)
{
    return a < b ? a : b;
}

static inline kg_real kg_max(kg_real a, kg_real b)
{
    return a > b ? a : b;
}

static inline kg_real kg_clamp(kg_real x, kg_real lower, kg_real upper)
{
    return kg_min(kg_max(x, lower), upper);
}

/* One sample of a first-order filter, whose time constant is `time`. */
static inline void kg_low_pass(kg_real *mean, kg_real value, kg_real time)
{
    *mean += KG_SAMPLE_TIME / (time + KG_SAMPLE_TIME) * (value - *mean);
}

static inline bool kg_is_finite(kg_real x)
{
    return kg_abs(x) <= KG_UNBOUNDED;
}

static inline bool kg_are_finite(const kg_real values[], int count)
{
    kg_real total = 0;
    for (int i = 0; i < count; i++) {
        total += kg_abs(values[i]);
    }
    return kg_is_finite(total);
}

/* The angle, plus the whole turns that bring it closest to another. */
static inline kg_real kg_unwrap(kg_real angle, kg_real closest_to)
{
    const kg_real turns = (angle - closest_to) / KG_TWO_PI;
    return angle - KG_TWO_PI * KG_MATH(floor)(turns + KG_REAL(0.5));
}

#endif
