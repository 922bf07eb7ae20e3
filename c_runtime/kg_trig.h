/*
 * Sine and cosine. They take most of a step, and on a microcontroller the C library's are several
 * times slower than a plain polynomial. So single precision uses its own, which are within 2e-7 of
 * the true value.
 */
#ifndef KG_TRIG_H
#define KG_TRIG_H

#include "kg_math.h"

#define KG_HALF_PI KG_REAL(1.57079632679489661923)

static inline bool kg_has_own_trig(kg_real angle)
{
    return sizeof(kg_real) == sizeof(float) && KG_MATH(fabs)(angle) < 1000;
}

/*
 * Takes half turns off an angle until it is within a quarter turn. Returns -1 if their number is
 * odd.
 */
static inline kg_real kg_fold(kg_real *angle)
{
    const kg_real half_turns = *angle * KG_REAL(0.318309886);
    const int count = (int)(half_turns + (half_turns < 0 ? KG_REAL(-0.5) : KG_REAL(0.5)));
    /* Pi in two parts, the first so short that its multiples are exact. */
    *angle =
        (*angle - (kg_real)count * KG_REAL(3.140625)) - (kg_real)count * KG_REAL(9.67653590e-4);
    return count % 2 != 0 ? -1 : 1;
}

/* Least-squares polynomials on Chebyshev nodes, for a quarter turn either way. */
static inline kg_real kg_near_sin(kg_real x)
{
    const kg_real u = x * x;
    const kg_real tail = KG_REAL(-1.9806027e-4) + u * KG_REAL(2.5988902e-6);
    return x + x * u * (KG_REAL(-0.16666657) + u * (KG_REAL(8.333008e-3) + u * tail));
}

static inline kg_real kg_near_cos(kg_real x)
{
    const kg_real u = x * x;
    const kg_real tail =
        KG_REAL(-1.3888394e-3) + u * (KG_REAL(2.4761455e-5) + u * KG_REAL(-2.6069796e-7));
    return 1 + u * (KG_REAL(-0.5) + u * (KG_REAL(4.166664e-2) + u * tail));
}

static inline kg_real kg_sin(kg_real angle)
{
    if (!kg_has_own_trig(angle)) {
        return KG_MATH(sin)(angle);
    }
    const kg_real sign = kg_fold(&angle);
    return sign * kg_near_sin(angle);
}

static inline kg_real kg_cos(kg_real angle)
{
    if (sizeof(kg_real) == sizeof(float) && KG_MATH(fabs)(angle) <= KG_HALF_PI) {
        return kg_near_cos(angle); /* The line angles, in every sample of a prediction. */
    }
    if (!kg_has_own_trig(angle)) {
        return KG_MATH(cos)(angle);
    }
    const kg_real sign = kg_fold(&angle);
    return sign * kg_near_cos(angle);
}

#endif
