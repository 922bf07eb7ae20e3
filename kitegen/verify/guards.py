"""Test vectors for the blocks that guard a flight: screen, monitor, stall warning and modes.

One vector stands for a stretch of samples: see c/probe/kg_probe_guards.h.
"""

import dataclasses
import itertools
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from kitegen.contract.constants.common import (
    HIGHEST_ELEVATION,
    NOISY_REPEATS,
    RATIO_SETTLING,
    SETTLING_DOWN,
    USUAL_TIME,
)
from kitegen.contract.constants.kinematic import FALLING_RATIO
from kitegen.contract.modes import FlightMode
from kitegen.contract.status import Status
from kitegen.ir.problem import Problem
from kitegen.reference.choice import Reference
from kitegen.reference.common import monitor
from kitegen.reference.common.crosscheck import Expectation
from kitegen.reference.common.mode import Events, Mode, mode_status, next_mode
from kitegen.reference.common.screen import Screen
from kitegen.reference.steering.kinematic.stall import Stall
from kitegen.verify.probe import Block, Vector

if TYPE_CHECKING:
    from kitegen.verify.schemes import SchemeChecks

_SCREEN_STRETCHES, _MONITOR_STRETCHES, _STALL_STRETCHES = 240, 140, 30
_STOPPING_RUNS = 30
_LONGEST_STRETCH = 3000  # samples
NOISY_CHANGES = 160  # Enough for a sensor to count as noisy.
_SCREEN_FLAGS = (
    Status.BAD_MEASUREMENT,
    Status.MEASUREMENT_JUMP,
    Status.MEASUREMENT_LOST,
    Status.MEASUREMENT_FROZEN,
    Status.MEASUREMENT_BIASED,
    Status.HEADING_LOST,
)
_MONITOR_FLAGS = (
    Status.NOT_FOLLOWING,
    Status.SATURATED,
    Status.STEERING_REVERSED,
    Status.LINES_TWISTED,
    Status.GROUND_AHEAD,
)


def guard_vectors(reference: Reference, scheme: "SchemeChecks[Any]") -> Iterator[Vector]:
    problem, random = reference.problem, np.random.default_rng(1212)
    refused = [*[Status.NOT_READY] * 5, False, 0, 0, *problem.initial_state]
    if problem.is_general:
        refused += [*problem.initial_state, problem.figure.centre_heading]
    yield Vector(Block.UNREADY, (), [("before init", [*refused, *refused, reference.path_status])])
    for mode in Mode:
        events = itertools.starmap(
            Events, itertools.product((False, True), repeat=scheme.mode_events)
        )
        expected: list[int] = [
            *(next_mode(mode, e) for e in events),
            mode_status(mode),
            mode.is_guided,
        ]
        yield Vector(
            Block.MODES, [mode], [("modes", [*expected, mode.is_neutral, mode.shown.number])]
        )
    yield from _Sensors(problem, random)
    yield from _monitor_vectors(problem, random)
    yield from scheme.guard_vectors(reference, random)


def noise_steps(sample: Any) -> Any:
    """Noise that spans several steps of a sensor's resolution, as the probe makes it."""
    return (sample * sample + sample // 3 + 3) % 7 - 3


def _exact(values: ArrayLike) -> Any:
    """Rounded so that sums of them are the same in single precision."""
    return (np.round(np.multiply(values, 2.0**19)) / 2.0**19).tolist()


def _samples(problem: Problem, seconds: float) -> int:
    return min(max(1, problem.samples(seconds)), _LONGEST_STRETCH)


def tally(counts: list[int], flags: tuple[Status, ...]) -> list[int]:
    return [sum(1 for status in counts if status & bit) for bit in map(int, flags)]


@dataclasses.dataclass
class _Stretch:
    """The lists are of theta, phi, the line length and the heading."""

    samples: int
    start: list[float]
    slope: list[float]  # Per sample.
    jitter: list[float]  # On every other sample.
    expected: Expectation
    hold: int = 1  # Samples for which each reading stands.
    has_heading: bool = True
    noise: tuple[float, ...] = (0.0,) * 4  # One step of it.


class _Sensors:
    """A kite flies from one straight stretch to the next, and its sensors fail in every way."""

    def __init__(self, problem: Problem, random: np.random.Generator) -> None:
        self._problem, self._random = problem, random
        self._screen: Screen | None = None
        self._true = np.array([0.6, 0.0, problem.line_length, 1.0])

    def __iter__(self) -> Iterator[Vector]:
        random = self._random
        for number in range(_SCREEN_STRETCHES):
            if number % 8 == 0:
                self._screen = None
            stretch = self._sound(random.choice([0.03, 0.15, 0.4, 1.3], p=[0.2, 0.25, 0.4, 0.15]))
            if number % 2 or number % 16 == 0:
                self._spoil(stretch, kind=int(random.integers(9)))
            yield self._vector(stretch)

        for theta in (0.19, 0.21, 0.89, 0.91):  # At rest, before any course is known.
            self._screen, still = None, [0.0] * 4
            start, samples = [theta, *self._true[1:]], _samples(self._problem, 1.2)
            yield self._vector(_Stretch(samples, start, still, still, Expectation()))

        self._screen = None
        for slip in (0, 2.5 * self._problem.faults.max_jump):  # Up, while the kite flies on.
            stretch = self._sound(2.0, speed=0.03)
            stretch.start[0] += slip
            yield self._vector(stretch)

        yield from self._drifting()
        yield from self._drifts_aloft()
        yield from self._noisy_at_rest()
        yield from self._coarse_and_stopping()

    def _drifting(self) -> Iterator[Vector]:
        """The elevation drifts: too early to count, once, twice running, far, and back."""
        self._screen, error, time = None, 0.0, self._problem.sample_time
        usual, wide, calm = 2.0**-6, 2.0**-3, SETTLING_DOWN / 4
        for seconds, drift, allowed in (
            *((1, 0.02, usual), (1, -0.02, usual), *[(calm, 0.0, usual)] * 4),
            *((1, 0.03, usual), (2, 0.0, usual), (1, 0.04, usual), (1, 0.05, usual)),
            *((1, 0.1, wide), (1, 0.1, wide), (2, -0.05, usual)),
            *[(calm, 0.001, wide)] * math.ceil((USUAL_TIME - SETTLING_DOWN) / calm),
        ):
            stretch = self._sound(seconds, speed=0.1, spread=0.01)
            stretch.expected = dataclasses.replace(stretch.expected, climb_error=allowed)
            stretch.start[0] += error
            stretch.slope[0] += drift * time
            error += drift * time * stretch.samples
            yield self._vector(stretch)
        stretch = self._sound(1, speed=0.03)
        stretch.start[0] += error - 3 * self._problem.faults.max_jump
        yield self._vector(stretch)

    def _coarse_and_stopping(self) -> Iterator[Vector]:
        """Slow and coarse sensors stop, at speeds on both sides of each threshold."""
        random = self._random
        for _ in range(_STOPPING_RUNS):
            self._screen, hold = None, int(random.choice([1, 2, 5, 12]))
            speed = 10 ** random.uniform(-1.7, -0.6)
            for is_stopped in (False, True):
                stretch = self._sound(0.6, speed)
                stretch.hold = hold
                if is_stopped:
                    for channel in ([0], [1], [3], [0, 1])[random.integers(4)]:
                        stretch.slope[channel] = 0.0
                    stretch.slope[3] *= random.choice([1, 3])
                yield self._vector(stretch)

    def _drifts_aloft(self) -> Iterator[Vector]:
        """The filter takes a drift for more airspeed. Then a reading creeps past the zenith."""
        time, still = self._problem.sample_time, [0.0] * 4
        goes_aloft = FlightMode.PARK in self._problem.orders
        self._screen, theta, carried = None, 1.0, -(2.0**-10) * goes_aloft
        for seconds, ratio in (
            (RATIO_SETTLING / 2, 0.5),
            (SETTLING_DOWN + 2, 1.0),
            (1, 0.75),
            (1, 1.25),
            (1, 2.0),
            (1, 3.0),
        ):
            climb = carried * (1 - ratio) + 2.0**-16
            expected = Expectation(
                (carried * (1 - ratio), 0.0, 0.0), ratio, 2**-5, carried, goes_aloft
            )
            start, samples = [theta, 0.0, *self._true[2:]], _samples(self._problem, seconds)
            yield self._vector(_Stretch(samples, start, [climb, 2.0**-14, 0, 0], still, expected))
            theta += climb * samples
        creep = 2.0 ** math.floor(math.log2(0.2 * time))
        for slope in (creep, 0.9 * self._problem.faults.max_jump):
            self._screen = None
            for _ in range(2):
                start = [HIGHEST_ELEVATION - 1.5 * slope, 0.0, *self._true[2:]]
                yield self._vector(_Stretch(3, start, [slope, 0, 0, 0], still, Expectation()))
                yield self._vector(_Stretch(3, start, still, still, Expectation()))

    def _noisy_at_rest(self) -> Iterator[Vector]:
        """Each sensor sticks while the kite hangs, then both angles do. Flicker is no noise."""
        start, still = [1.2, 0.1, round(self._problem.line_length), 0.2], [0.0] * 4
        steps = (2.0**-12, 2.0**-12, 2.0**-6, 2.0**-8)
        believed = self._problem.samples(self._problem.faults.believe_after)
        for hold, groups in ((1, [(0,), (1,), (2,), (3,), (0, 1)]), (4, [(0, 1, 2, 3)])):
            self._screen, long = None, max(believed, NOISY_REPEATS * hold) + 10
            rest = _Stretch(long, start, still, still, Expectation(), hold)
            if hold == 1:
                yield self._vector(dataclasses.replace(rest, samples=200, jitter=list(steps)))
                yield self._vector(rest)
            yield self._vector(dataclasses.replace(rest, samples=hold * NOISY_CHANGES, noise=steps))
            for stuck in groups:
                noise = tuple(step * (i not in stuck) for i, step in enumerate(steps))
                yield self._vector(dataclasses.replace(rest, noise=noise))
                yield self._vector(dataclasses.replace(rest, samples=10, noise=steps))

    def _sound(self, seconds: float, speed: float | None = None, spread: float = 0.05) -> _Stretch:
        random, true, time = self._random, self._true, self._problem.sample_time
        is_any = speed is None
        speed = speed or random.choice([0.0, 0.03, 0.1, 0.2], p=[0.1, 0.1, 0.3, 0.5])
        homeward = math.atan2(-true[1], 0.6 - true[0]) - true[3]
        samples = _samples(self._problem, seconds * random.uniform(1, 1.3))
        turn = np.clip(math.remainder(homeward, math.tau), -0.8, 0.8)
        course = true[3] + turn / 2
        rates = [speed * math.cos(course), speed * math.sin(course) / math.cos(true[0]), 1.0]
        slope = np.array([*np.multiply(rates, time), turn / max(samples, 0.3 / time)])
        ratio = random.choice([0, random.uniform(0.8, 1.2)], p=[0.2, 0.8]) if is_any else 1.0
        change = _exact(slope[[0, 1, 3]] * bool(ratio))
        expected = Expectation(
            tuple(change), _exact(ratio * random.uniform(1 - spread, 1 + spread)), 2**-6
        )
        self._true = true + samples * slope
        return _Stretch(samples, true.tolist(), slope.tolist(), [0.0] * 4, expected)

    def _spoil(self, stretch: _Stretch, kind: int) -> None:
        random = self._random
        channel = int(random.choice(4, p=[0.4, 0.2, 0.1, 0.3]))
        jump = (*[self._problem.faults.max_jump] * 2, 10.0, 1.5)[channel]
        size = jump * random.choice([-1, 1]) * 10 ** random.uniform(-1.1, 0.6)
        if kind == 0:
            stretch.slope[channel] = 0.0
        elif kind == 1:
            stretch.slope[:2] = 0.0, 0.0
            stretch.slope[3] *= random.choice([0, 3])
        elif kind in (2, 3):
            stretch.start[channel] += size
        elif kind == 4:
            stretch.jitter[channel] = size
        elif kind == 5:
            beyond = self._problem.largest_azimuth + 0.16
            impossible = [
                math.nan,
                math.inf,
                *((-0.7, 1.7), (-beyond, beyond), (-1, 20_002), (-10_002,))[channel],
            ]
            stretch.start[channel] = random.choice(impossible)
        elif kind == 6:
            stretch.hold = int(random.integers(2, 30))
        elif kind == 7:
            stretch.has_heading = False
        else:
            stretch.start[3] += random.choice([math.tau, -2 * math.tau, 0.9, -1.2])

    def _vector(self, stretch: _Stretch) -> Vector:
        is_fresh = self._screen is None
        screen = self._screen = self._screen or Screen(self._problem)
        start, slope, jitter = map(_exact, (stretch.start, stretch.slope, stretch.jitter))
        most = 2 * (self._problem.steering.limit or 1) * self._random.uniform(0.5, 1)
        applied, most = _exact([most * self._random.normal(0, 0.5), most])
        index = np.arange(stretch.samples)[:, None]
        held = index - index % stretch.hold
        readings = start + held * slope + index % 2 * jitter + noise_steps(held) * stretch.noise
        expected = stretch.expected
        samples = [
            screen(*read[:3], read[3] if stretch.has_heading else None, applied, expected, most)  # type: ignore[call-arg]
            for read in readings.tolist()
        ]
        angles = [sample.angles for sample in samples if sample.angles]
        sums = [
            *tally([int(sample.status) for sample in samples], _SCREEN_FLAGS),
            len(angles),
            *(sum(i in sample.live for sample in samples) for i in (0, 1)),
            sum(sample.line_length is not None for sample in samples),
            sum(sample.heading is not None for sample in samples),
            sum(sample.applied_steering is not None for sample in samples),
            sum(sample.moved for sample in samples),
            *(angles[-1] if angles else (0, 0)),
        ]
        given = [is_fresh, stretch.samples, stretch.hold, *start, *slope, *jitter, *stretch.noise]
        given += [stretch.has_heading, applied, most]
        given += [
            *expected.change,
            expected.speed_ratio,
            expected.climb_error,
            expected.carried,
            expected.is_aloft,
        ]
        return Vector(Block.SCREEN, given, [("screen", [*sums, *screen.evidence])])


def _monitor_vectors(problem: Problem, random: np.random.Generator) -> Iterator[Vector]:
    """Flights that follow their steering, ignore it or oppose it, at any height."""
    for number in range(_MONITOR_STRETCHES):
        if is_fresh := number % 10 == 0:
            watcher, heading = monitor.Monitor(problem), random.uniform(-9, 9)
            response = (1, 1, 0.15, -0.5, 1, -1, 1.8)[number // 10 % 7]
            period, way = random.uniform(1, 4), random.choice([-1, 1])
            is_tame = number // 10 % 7 < 2  # A mild stretch, so that the alarms have time to clear.
        samples = _samples(problem, random.uniform(0.2, 0.9))
        steered, unsteered = way * random.uniform(-0.5, 2.5), random.normal(0, 0.2)
        turn_rate = response * steered + unsteered + random.normal(0, 0.2)
        slope = _exact(np.r_[random.normal(0, 0.2, 2), turn_rate] * problem.sample_time)
        place = [random.uniform(0.1, 0.8), random.uniform(-1, 1)]
        theta, phi, heading = _exact([*place, math.remainder(heading, math.tau)])
        rates = [random.normal(0.1 * is_tame - 0.1, 0.1), random.normal(0, 0.1), steered, unsteered]
        rest = _exact([*rates, *random.uniform((0.6, 0.2, 0.5, 0.3, 1), (1.2, 1.5, 2, 0.5, 2))])
        rest += [_exact(period), bool(random.random() < 0.4), bool(random.random() < 0.8)]
        given = [is_fresh, samples, *slope, theta, phi, heading, *rest]

        alarms, alarmed, climbing = [], 0, 0
        for _ in range(samples):
            theta, phi, heading = theta + slope[0], phi + slope[1], heading + slope[2]
            now = monitor.Flight(theta, phi, heading, *rest)
            alarms.append(int(watcher.watch(now)))
            alarmed, climbing = alarmed + bool(watcher.alarms), climbing + watcher.must_climb
        way_up = monitor.way_up(heading, 4 * now.steered_rate, now.fastest_turn)
        sums = [*tally(alarms, _MONITOR_FLAGS), alarmed, climbing]
        expected = [*sums, monitor.climb_heading(phi), way_up, *watcher.evidence]
        yield Vector(Block.MONITOR, given, [("monitor", expected)])


def stall_vectors(problem: Problem, least: float, random: np.random.Generator) -> Iterator[Vector]:
    stall = Stall(problem.sample_time, least, problem.is_rigid_wing)
    for number in range(_STALL_STRETCHES):
        slow = (least or 0.5) * random.uniform(0.7, 1.4)
        speed = _exact(random.uniform(0.9, 1.3) if number < 12 and number % 3 == 0 else slow)
        samples = _samples(problem, random.uniform(0.1, 0.3 + number / 8))
        if is_aloft := number % 5 == 4:
            speed = _exact(FALLING_RATIO * (0.95 if number % 2 else 1.05))
        watch = stall.watch_aloft if is_aloft else stall.watch
        warnings = sum(bool(watch(speed)) for _ in range(samples))
        ease = stall.ease if problem.pumping else math.nan
        expected = [("stall warning", [warnings, stall.drop, ease])]
        yield Vector(Block.STALL, [speed, is_aloft, samples], expected)
