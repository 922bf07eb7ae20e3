#include "pumping_trig.h"

static pumping_real near_sin(pumping_real x)
{
    const pumping_real u = x * x;
    const pumping_real tail = PUMPING_REAL(-1.9806027e-4) + u * PUMPING_REAL(2.5988902e-6);
    return x + x * u * (PUMPING_REAL(-0.16666657) + u * (PUMPING_REAL(8.333008e-3) + u * tail));
}

pumping_circle pumping_circle_at(pumping_real angle)
{
    pumping_real sign = 1;
    if (!(pumping_abs(angle) <= PUMPING_HALF_PI)) {
        if (!(pumping_abs(angle) < PUMPING_LARGEST_ANGLE)) {
            sign = (pumping_real)NAN;
            angle = 0;
        }
        /* Half turns are taken off. Pi is in two parts, the first so short that its multiples are
         * exact. */
        const int count =
            (int)(angle * PUMPING_REAL(0.318309886) + (angle < 0 ? PUMPING_REAL(-0.5) : PUMPING_REAL(0.5)));
        angle =
            (angle - (pumping_real)count * PUMPING_REAL(3.140625)) - (pumping_real)count * PUMPING_REAL(9.67653590e-4);
        sign = count % 2 != 0 ? -sign : sign;
    }
    return (pumping_circle){sign * near_sin(angle), sign * pumping_near_cos(angle)};
}
