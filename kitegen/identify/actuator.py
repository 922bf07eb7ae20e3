"""The actuator between the logged command and the kite, and what the logs tell of its limits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from kitegen.errors import InputError
from kitegen.identify.track import Track
from kitegen.interface import Array
from kitegen.logs.phase import Phase
from kitegen.reference.common.repeated import Repeated

_LONGEST_SUBSTEP = 0.025  # s
_BLOCK = 4096  # Substeps that CasADi evaluates at once.
_SLOWEST_SWING = 60.0  # s. Any real actuator reaches the largest command within this time.
_GROSS_EXCESS = 3.0  # A command this many times the stated travel must be in another unit.


@dataclass(frozen=True)
class Limits:
    """The actuator's limits, in the controller's unit of steering. None means unknown."""

    travel: float | None = None  # To each side.
    rate: float | None = None  # Per second.


class Actuator:
    """Simulates the actuator on a track's commands, with the controller's model of it."""

    def __init__(self, track: Track, travel: float | None) -> None:
        commands = track.commands
        self._parts = max(commands.shape[1], math.ceil(track.step / _LONGEST_SUBSTEP))
        self._substep = track.step / self._parts
        logged, fine = (np.arange(len(track) * n) + 0.5 for n in (commands.shape[1], self._parts))
        self._commands = np.interp(fine / self._parts, logged / commands.shape[1], commands.ravel())
        self._commands = self._commands.clip(-(travel or math.inf), travel or math.inf)
        self._is_start = np.zeros(len(fine))
        self._is_start[:: self._parts] = track.elapsed == 0

        position, command, is_start, share, reach = ca.vertsplit(ca.SX.sym("given", 5))
        moved = position + ca.fmin(ca.fmax(share * (command - position), -reach), reach)
        inputs = [position, command, is_start, share, reach]
        self._follow = Repeated(inputs, [ca.if_else(is_start, command, moved)], chained=True)

    def positions(self, rate: float | None, lag: float) -> Array:
        """The actuator's mean position in each step of the track."""
        share, reach = self._substep / (lag + self._substep), (rate or math.inf) * self._substep
        positions, last = np.empty(len(self._commands)), 0.0
        for first in range(0, len(positions), _BLOCK):
            rows = slice(first, first + _BLOCK)
            commands = self._commands[rows]
            moved = self._follow(len(commands), last, commands, self._is_start[rows], share, reach)
            positions[rows], last = moved[0][:, 0], moved[0][-1, 0]
        return positions.reshape(-1, self._parts).mean(axis=1)


def logged_limits(phases: Sequence[Phase]) -> tuple[float, float]:
    """The largest command, and its fastest change per second."""
    return (
        max(float(np.abs(phase.steering).max()) for phase in phases),
        max(float(np.abs(np.diff(phase.steering) / np.diff(phase.time)).max()) for phase in phases),
    )


def stated_limits(
    given: Limits, factor: float, phases: Sequence[Phase]
) -> tuple[Limits, list[str]]:
    """The user's limits in the controller's unit, and notes on how they were read.

    The controller's unit is `factor` times the column's. For a column in percent the user may mean
    either unit, and the log tells which.
    """
    for option, value in (("--steering-limit", given.travel), ("--steering-rate", given.rate)):
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{option} must be positive and finite, not {value:g}")
    notes: list[str] = []
    largest = logged_limits(phases)[0]
    stated, least = given.travel, largest / _GROSS_EXCESS
    if stated is None:
        stated, least = given.rate, largest / _SLOWEST_SWING
    if stated is None:
        return given, notes
    scales = [scale for scale in sorted({abs(factor), 1.0}) if scale * stated >= least]
    if not scales:
        option = "--steering-rate" if given.travel is None else "--steering-limit"
        raise InputError(
            f"{option} {stated:g} is too small for a log whose steering reaches "
            f"{largest / abs(factor):g}: give it in the unit of that column{_neutral(phases)}"
        )
    limits = Limits(*(value and value * scales[0] for value in (given.travel, given.rate)))
    if abs(factor) != 1:
        taken = "as they are" if scales[0] == 1 else "times that too"
        notes.append(
            f"the steering is its column times {factor:g}, and the limits are taken {taken}"
        )
    least = min(float(np.abs(phase.steering).min()) for phase in phases)
    if limits.travel and least >= limits.travel:
        raise InputError(f"the steering is never within --steering-limit{_neutral(phases)}")
    if limits.travel and largest > 1.001 * limits.travel:
        notes.append(
            f"the logged steering reaches {largest:.4g}, and the actuator is taken to have "
            f"stopped at {limits.travel:.4g}"
        )
    return limits, notes


def _neutral(phases: Sequence[Phase]) -> str:
    steering = np.concatenate([phase.steering for phase in phases])
    if steering.min() * steering.max() < 0:
        return ""
    return (
        ". It never changes sign, so its neutral is not zero: give that as --offset "
        "steering=NEUTRAL, or leave the limits out to have it found"
    )


def rounded_up(value: float) -> float:
    """Rounded up to three significant digits."""
    exponent = math.floor(math.log10(value)) - 2
    return float(f"{math.ceil(value / 10**exponent - 1e-9)}e{exponent}")
