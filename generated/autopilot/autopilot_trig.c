#include "autopilot_trig.h"

static autopilot_real near_sin(autopilot_real x)
{
    const autopilot_real u = x * x;
    const autopilot_real tail = AUTOPILOT_REAL(-1.9806027e-4) + u * AUTOPILOT_REAL(2.5988902e-6);
    return x + x * u * (AUTOPILOT_REAL(-0.16666657) + u * (AUTOPILOT_REAL(8.333008e-3) + u * tail));
}

autopilot_circle autopilot_circle_at(autopilot_real angle)
{
    autopilot_real sign = 1;
    if (!(autopilot_abs(angle) <= AUTOPILOT_HALF_PI)) {
        if (!(autopilot_abs(angle) < AUTOPILOT_LARGEST_ANGLE)) {
            sign = (autopilot_real)NAN;
            angle = 0;
        }
        /* Half turns are taken off. Pi is in two parts, the first so short that its multiples are
         * exact. */
        const int count =
            (int)(angle * AUTOPILOT_REAL(0.318309886) + (angle < 0 ? AUTOPILOT_REAL(-0.5) : AUTOPILOT_REAL(0.5)));
        angle =
            (angle - (autopilot_real)count * AUTOPILOT_REAL(3.140625)) - (autopilot_real)count * AUTOPILOT_REAL(9.67653590e-4);
        sign = count % 2 != 0 ? -sign : sign;
    }
    return (autopilot_circle){sign * near_sin(angle), sign * autopilot_near_cos(angle)};
}
