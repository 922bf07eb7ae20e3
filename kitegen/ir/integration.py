"""Steps of a motion in which some states are far faster than the step.

The slow states take a midpoint step. The stiff ones follow their linearised motion, under a forcing
that is a polynomial in time: an exponential Runge-Kutta method. It is of
second order, it damps what is too fast to follow, and its work is fixed.
"""

import math

import casadi as ca
from msgspec import Struct

# exp(z) is taken as (6 + 2 z) / (6 - 4 z + z^2), which is L-stable and has no real pole. As partial
# fractions it needs one complex inverse, whose condition grows only as z does.
_POLE = complex(2, math.sqrt(2))
_RESIDUE = (6 + 2 * _POLE) / (_POLE - _POLE.conjugate())
# How often that is squared. Once keeps a decay from changing its sign. Three times follows a swing
# of 4.5 rad in a step to about 1 %.
_SQUARINGS_OF_DECAY, _SQUARINGS_OF_SWING = 1, 3


class Stiffness(Struct, frozen=True, omit_defaults=True):
    """The stiff components of a motion, by index."""

    lone: tuple[int, ...] = ()  # No other stiff one acts back on these, so they cannot swing.
    coupled: tuple[int, ...] = ()

    @property
    def indices(self) -> list[int]:
        return sorted((*self.lone, *self.coupled))


class StiffMotion:
    """state' = rate, for a motion or for its first components.

    The steps hold symbols for the stiff rates' slopes, which `filled` replaces. The method keeps
    its order with any slopes, so a derivative may be taken first, at a fraction of the work.
    """

    def __init__(self, state: ca.SX, rate: ca.SX, stiffness: Stiffness | None) -> None:
        stiffness = stiffness or Stiffness()
        self._state, self._rate = state, ca.densify(rate)
        self._stiff = [index for index in stiffness.indices if index < state.numel()]
        slope = ca.jacobian(self._rate[self._stiff, 0], state[self._stiff, 0])
        alone = [place for place, index in enumerate(self._stiff) if index in stiffness.lone]
        for index in alone:
            # Far from its steady value a state may seem to grow at its own fast rate. A negative
            # slope moves it the right way, and no further than its rate warrants.
            slope[index, index] = -ca.fabs(slope[index, index])
        self._values = ca.vertcat(ca.SX(0, 1), *slope.nonzeros())
        self._symbols = ca.SX.sym("(slope)", slope.nnz())
        self._slope = ca.SX(slope.sparsity(), self._symbols)
        can_swing = len(alone) < len(self._stiff)
        self._squarings = _SQUARINGS_OF_SWING if can_swing else _SQUARINGS_OF_DECAY

    def __bool__(self) -> bool:
        """Whether any component is stiff."""
        return bool(self._stiff)

    def filled(self, *expressions: ca.SX) -> list[ca.SX]:
        if not self:
            return list(expressions)
        return list(ca.substitute(list(expressions), [self._symbols], [self._values]))

    def mean_rate(self, duration: ca.SX | float) -> ca.SX:
        """The rate with which an Euler step of `duration` s is stable, and of first order."""
        if not self:
            return self._rate
        _, (_, phi1, phi2, _) = self._responses(duration)
        push = self._rate[self._stiff]
        rate = self._rate_at(self._with_stiff_moved(self._state, duration * phi2 @ push))
        rate[self._stiff] = phi1 @ push
        return rate

    def half_way(self, duration: ca.SX | float) -> ca.SX:
        """The state after half of `duration` s, to first order."""
        (_, phi1, *_), _ = self._responses(duration)
        return self._half_way(duration, duration / 2 * phi1 @ self._rate[self._stiff], None)

    def moved(self, duration: ca.SX | float, ramp: tuple[ca.SX, ca.SX] | None = None) -> ca.SX:
        """The state after `duration` s, while the symbols `ramp[0]` go evenly to `ramp[1]`."""
        stiff, push = self._stiff, self._rate[self._stiff]
        (_, half_phi1, *_), (_, phi1, phi2, phi3) = self._responses(duration)
        early = duration / 2 * half_phi1 @ push
        half_way = self._half_way(duration, early, ramp)

        # What the slope does not explain of the stiff rates is the forcing. It starts as `push`.
        growth = 2 * (self._rate_at(half_way, ramp, 1 / 2)[stiff] - self._slope @ early - push)
        mean = duration * (phi2 @ push + phi3 @ growth)
        late = duration * (phi1 @ push + phi2 @ growth)
        middle = self._with_stiff_moved(half_way, mean)
        end = self._state + duration * self._rate_at(middle, ramp, 1 / 2)
        end = self._with_stiff_moved(end, late)

        # Costs and constraints are judged at the end, so the forcing is bent to be right there.
        bend = self._rate_at(end, ramp, 1)[stiff] - self._slope @ late - push - growth
        return self._with_stiff_moved(end, late + duration * (4 * phi3 - phi2) @ bend)

    def _half_way(
        self, duration: ca.SX | float, early: ca.SX, ramp: tuple[ca.SX, ca.SX] | None
    ) -> ca.SX:
        """The slow states move at the rate that they have once the stiff ones have settled."""
        rate = self._rate_at(self._with_stiff_moved(self._state, early), ramp, 1 / 3)
        return self._with_stiff_moved(self._state + duration / 2 * rate, early)

    def _with_stiff_moved(self, state: ca.SX, change: ca.SX) -> ca.SX:
        """The slow components of `state`, and the stiff ones `change` away from their start."""
        state = ca.SX(state)
        state[self._stiff] = self._state[self._stiff] + change
        return state

    def _rate_at(
        self, state: ca.SX, ramp: tuple[ca.SX, ca.SX] | None = None, share: float = 0.0
    ) -> ca.SX:
        first, last = ramp or (ca.SX(0, 1), ca.SX(0, 1))
        now = last if share == 1 else first + share * (last - first)
        return ca.substitute(self._rate, ca.vertcat(self._state, first), ca.vertcat(state, now))

    def _responses(self, duration: ca.SX | float) -> tuple[list[ca.SX], list[ca.SX]]:
        """phi_0 to phi_3 of the slope times half the duration, and times all of it.

        phi_0 is the exponential, and phi_k the response to a forcing of t^(k - 1) / (k - 1)!.
        """
        real, imaginary = _resolvent(duration / 2**self._squarings * self._slope)
        weights = (2 * _RESIDUE / _POLE**k for k in range(4))
        half = whole = [weight.real * real - weight.imag * imaginary for weight in weights]
        for _ in range(self._squarings):
            half = phi0, phi1, phi2, phi3 = whole
            whole = [
                phi0 @ phi0,
                (phi0 @ phi1 + phi1) / 2,
                (phi0 @ phi2 + phi1 + phi2) / 4,
                (phi0 @ phi3 + phi1 / 2 + phi2 + phi3) / 8,
            ]
        return half, whole


def sampled_rate(
    state: ca.SX, rate: ca.SX, stiffness: Stiffness | None, sample_time: float
) -> ca.SX:
    """The rate for an Euler step of one sample. With no stiff state, that is `rate` itself."""
    motion = StiffMotion(state, rate, stiffness)
    return motion.filled(motion.mean_rate(sample_time))[0] if motion else rate


def _resolvent(matrix: ca.SX) -> tuple[ca.SX, ca.SX]:
    """The real and imaginary parts of (matrix - _POLE)^-1, by Gauss-Jordan elimination in place.

    It needs no pivoting: a pivot is zero only if some of the states grow and swing at the pole.
    """
    size = matrix.size1()
    real, imaginary = matrix - _POLE.real * ca.SX.eye(size), -_POLE.imag * ca.SX.eye(size)
    for k in range(size):
        scale = 1 / (real[k, k] ** 2 + imaginary[k, k] ** 2)
        inverse = real[k, k] * scale, -imaginary[k, k] * scale
        column = real[:, k], imaginary[:, k]
        real[:, k], imaginary[:, k] = ca.SX.eye(size)[:, k], ca.SX(size, 1)
        row = _product(inverse, (real[k, :], imaginary[k, :]))
        taken = _product(column, row)
        real, imaginary = real - taken[0], imaginary - taken[1]
        real[k, :], imaginary[k, :] = row
    return real, imaginary


def _product(left: tuple[ca.SX, ca.SX], right: tuple[ca.SX, ca.SX]) -> tuple[ca.SX, ca.SX]:
    (a, b), (c, d) = left, right
    return a @ c - b @ d, a @ d + b @ c
