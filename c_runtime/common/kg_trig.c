#include "kg_trig.h"

static kg_real near_sin(kg_real x)
{
    const kg_real u = x * x;
    const kg_real tail = KG_REAL(-1.9806027e-4) + u * KG_REAL(2.5988902e-6);
    return x + x * u * (KG_REAL(-0.16666657) + u * (KG_REAL(8.333008e-3) + u * tail));
}

kg_circle kg_circle_at(kg_real angle)
{
    kg_real sign = 1;
    if (!(kg_abs(angle) <= KG_HALF_PI)) {
        if (!(kg_abs(angle) < KG_LARGEST_ANGLE)) {
            sign = (kg_real)NAN;
            angle = 0;
        }
        /* Half turns are taken off. Pi is in two parts, the first so short that its multiples are
         * exact. */
        const int count =
            (int)(angle * KG_REAL(0.318309886) + (angle < 0 ? KG_REAL(-0.5) : KG_REAL(0.5)));
        angle =
            (angle - (kg_real)count * KG_REAL(3.140625)) - (kg_real)count * KG_REAL(9.67653590e-4);
        sign = count % 2 != 0 ? -sign : sign;
    }
    return (kg_circle){sign * near_sin(angle), sign * kg_near_cos(angle)};
}
