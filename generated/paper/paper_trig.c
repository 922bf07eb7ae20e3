#include "paper_trig.h"

static paper_real near_sin(paper_real x)
{
    const paper_real u = x * x;
    const paper_real tail = PAPER_REAL(-1.9806027e-4) + u * PAPER_REAL(2.5988902e-6);
    return x + x * u * (PAPER_REAL(-0.16666657) + u * (PAPER_REAL(8.333008e-3) + u * tail));
}

paper_circle paper_circle_at(paper_real angle)
{
    paper_real sign = 1;
    if (!(paper_abs(angle) <= PAPER_HALF_PI)) {
        if (!(paper_abs(angle) < PAPER_LARGEST_ANGLE)) {
            sign = (paper_real)NAN;
            angle = 0;
        }
        /* Half turns are taken off. Pi is in two parts, the first so short that its multiples are
         * exact. */
        const int count =
            (int)(angle * PAPER_REAL(0.318309886) + (angle < 0 ? PAPER_REAL(-0.5) : PAPER_REAL(0.5)));
        angle =
            (angle - (paper_real)count * PAPER_REAL(3.140625)) - (paper_real)count * PAPER_REAL(9.67653590e-4);
        sign = count % 2 != 0 ? -sign : sign;
    }
    return (paper_circle){sign * near_sin(angle), sign * paper_near_cos(angle)};
}
