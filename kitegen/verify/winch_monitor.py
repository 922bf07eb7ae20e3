"""Test vectors for the monitor of a planned winch: see kg_probe_general.h."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from kitegen.contract.constants import station as constants
from kitegen.contract.constants.common import GROUND_CLEARANCE, GROUND_ELEVATION, LINE_AT_REST
from kitegen.contract.status import Status
from kitegen.interface import Array, Path
from kitegen.reference.common.numbers import clip
from kitegen.reference.common.reel_monitor import ReelMonitor
from kitegen.reference.common.screen import Sample
from kitegen.reference.steering.actuator import Actuator
from kitegen.reference.steering.estimation.estimator import Estimator
from kitegen.reference.steering.estimation.measurements import Measurements
from kitegen.reference.steering.model import SteeringModel
from kitegen.reference.steering.station.twin import TwinStep
from kitegen.reference.steering.station.winch_monitor import (
    WinchMonitor,
    WinchSample,
    foreseen_stage,
)
from kitegen.verify.guards import tally
from kitegen.verify.probe import Block, Vector

FLAGS = (
    *(Status.FORCE_LOST, Status.LINE_SLACK, Status.OVERLOAD, Status.ON_GROUND, Status.TOO_SLOW),
    *(Status.DEPOWER_JAMMED, Status.WINCH_HELD, Status.REEL_NOT_FOLLOWING),
)
_MOST_SAMPLES = 1200  # Of a stretch, so that a short sample time does not take minutes.
_LOOK = 0.2  # s for which a reading that follows a twin is held
_FAST = 0.9  # A speed across the sky, over the airspeed, that is near to a twin's own.
_MOST_LOOKS = 45  # In which the depower is moved one way.


@dataclass(frozen=True)
class _Stretch:
    """Samples in which the monitor is told the same. The defaults are a sound flight's."""

    seconds: float
    is_fresh: bool = False
    order: int = -1  # The argument of a call of set_winch before the stretch, or -1.
    has_heading: bool = True  # Of the filter, from a fresh start on.
    is_moving: bool = True
    has_plan: bool = True
    hangs: bool = False
    is_set: bool = False  # The user has set the parameters. Otherwise the filter has moved them.
    is_seen: bool = True
    age: float = 0.0  # s since the force was read
    run: float = 0.0  # s for which it has repeated
    is_stuck: bool = False
    is_at_fault: bool = False
    force: float | None = None  # N. By default it is the model's.
    place: float = 0.5  # The line's length: 0 is the shortest and 1 the longest.
    crept: float = 0.0  # m by which its reading is longer
    unanswered: float = 0.0  # m
    has_reel_failed: bool = False
    elevation: float | None = None
    slowed: float = 1.0  # A factor on the further states that the plan foresees.
    speed: float = 0.6  # Across the sky, over the airspeed.
    refitted: float = 1.0  # A factor on each identified parameter.
    reel: float = 0.0  # The wanted shares.
    depower: float = 0.0


class WinchMonitorVectors:
    def __init__(self, model: SteeringModel, path: Path) -> None:
        self._model, self._problem = model, model.problem
        problem, station = model.problem, model.problem.station
        assert station is not None and problem.line_state is not None
        self._line, self._reel_name, self._depower_name = (
            problem.line_state,
            station.reel,
            station.depower,
        )
        self._restart()
        self._station = model.station(self._estimator.conditions)
        # Where the kite pulls most, the depower tells most.
        motions = np.c_[path.states, path.headings][:: max(len(path.headings) // 40, 1)]
        self._motion = max(motions, key=lambda motion: self._force_at(self._point(motion)))

    def __iter__(self) -> Iterator[Vector]:
        for script in (self._load_cell, self._flight, self._drum, self._drift):
            yield from map(self._fly, script())
        if self._depower_name:
            yield from map(self._fly, self._depower())
            yield from map(self._fly, self._slackening())

    def _load_cell(self) -> Iterator[_Stretch]:
        least, back = self._station.min_force, 1.3 * constants.FORCE_RETURN_TIME
        dropout, steady = self._problem.faults.max_dropout, constants.LONGEST_STEADY_FORCE
        yield _Stretch(0.1, is_fresh=True, is_seen=False, has_plan=False)
        yield from (_Stretch(0.1, age=share * dropout) for share in (0.8, 1.3))
        yield from (_Stretch(0.2, is_stuck=True), _Stretch(0.2, is_at_fault=True, force=least))
        for share, is_moving in ((1.2, False), (0.8, True), (1.2, True), (1.3, False)):
            yield _Stretch(0.1, run=share * steady, is_moving=is_moving)
        for share in (0.93, 1.07):
            yield _Stretch(0.3, force=share * self._station.max_force)
        for share, reel in ((0.6, -0.3), (0.4, -0.3), (0.4, 0.02), (0.15, 0.0), (0.0, 0.0)):
            yield _Stretch(1.5, force=share * least, reel=reel)
        yield _Stretch(back, force=2 * least)
        yield _Stretch(1.5 * constants.LONGEST_SLACK, is_fresh=True, force=0.0, has_heading=False)

    def _flight(self) -> Iterator[_Stretch]:
        """A plan that slows down, and a kite that lands and is launched again."""
        yield _Stretch(0.1, is_fresh=True)
        for slowed in (0.7, 0.5, 0.35, 0.2, 0.01, 1.0):
            yield _Stretch(0.5, slowed=slowed)
        yield _Stretch(0.5, slowed=0.01, has_plan=False)
        low, least = (GROUND_CLEARANCE + GROUND_ELEVATION) / 2, self._station.min_force
        lowest = GROUND_CLEARANCE / 2
        for elevation, is_moving, share in (
            *((low, True, 0.4), (low, False, 0.4), (low, False, 0.6), (lowest, True, 0.4)),
            *((lowest, False, 0.6), (lowest, True, 0.6), (lowest, True, 0.01)),
            (1.2 * GROUND_ELEVATION, False, 0.4),
        ):
            yield _Stretch(0.5, elevation=elevation, is_moving=is_moving, force=share * least)

    def _drum(self) -> Iterator[_Stretch]:
        """Toward each end of the line and past it, the crew's orders, and a length that stands."""
        yield _Stretch(0.1, is_fresh=True)
        for place, reel in ((0.995, 1), (1.1, 1), (1.1, -1), (0.005, -1), (-0.1, -1)):
            yield _Stretch(1.0, place=place, reel=reel)
        yield from (_Stretch(0.3, order=order, reel=1) for order in (0, 0, 1))
        for unanswered, crept, has_failed in (
            *((1.5, 0, False), (2.5, 0, False), (1.5, 0.5, False), (0.5, 0, False)),
            *((-2.5, 0, False), (0, 0, True), (0, 1.5, True)),
        ):
            still = _Stretch(0.05, unanswered=unanswered * LINE_AT_REST, has_reel_failed=has_failed)
            yield replace(still, crept=crept * LINE_AT_REST)
        yield from (_Stretch(0.05, order=0, has_reel_failed=True), _Stretch(0.05, order=1))

    def _drift(self) -> Iterator[_Stretch]:
        """The load cell drifts and comes back, while the parameters are fitted and then set."""
        fast, usual = _Stretch(1.0, speed=_FAST), self._force_at(self._point(self._motion))
        yield replace(fast, is_fresh=True)
        yield from [replace(fast, seconds=constants.DRIFT_SETTLING / 3)] * 3
        for share, refitted in ((1.15, 1.02), (2.5, 1.04), (0.7, 1.5), (0.7, 1.0), (1.0, 1.0)):
            is_set = share < 1
            yield replace(fast, seconds=4.0, force=share * usual, refitted=refitted, is_set=is_set)
        yield from (replace(fast, speed=speed) for speed in (1.2, 1.5))  # It outruns its twin.
        yield from (_Stretch(0.5, hangs=True, refitted=0.99), _Stretch(0.5, refitted=0.99))
        hanging = _Stretch(0.3, hangs=True, refitted=0.98)
        yield from (hanging, replace(hanging, is_set=True, refitted=0.97), _Stretch(0.3))
        yield from (hanging, replace(hanging, order=0, refitted=0.9), _Stretch(0.3))

    def _depower(self) -> Iterator[_Stretch]:
        """It jams, works again, and then jams for good, until the crew's next order."""
        yield _Stretch(1.0, is_fresh=True)
        for wanted, is_jammed in ((2, True), (2, False), (0, False), (2, True), (2, True)):
            for _ in range(_MOST_LOOKS):
                monitor = self._monitor.pull.depower
                assert monitor is not None
                if monitor.is_given_up:
                    yield _Stretch(1.1 * constants.DEPOWER_PAUSE, depower=wanted)
                    break
                force = self._force_of(monitor.jammed if is_jammed else self._monitor.pull.twin)
                yield _Stretch(_LOOK, force=force, depower=wanted, speed=_FAST)
        yield _Stretch(0.3, order=0, depower=2)

    def _slackening(self) -> Iterator[_Stretch]:
        """A depowered kite's force falls in steps, some so large that they foretell a slack."""
        least = self._station.min_force
        yield _Stretch(1.5, is_fresh=True, force=1.2 * least, reel=-0.3, depower=2)
        for unanswered in (0.0, -3 * LINE_AT_REST):
            for share in (1.2, 1.03, 0.95, 3.0, 1.05, 0.95, 1.2, 0.7, 0.6, 0.52):
                force = share * least
                yield _Stretch(0.2, force=force, unanswered=unanswered, reel=-0.3, depower=2)

    def _restart(self) -> None:
        model, problem = self._model, self._problem
        self._estimator = estimator = Estimator(model, problem.defaults, adapts=False)
        self._actuator, self._reel = Actuator(problem), ReelMonitor(problem.sample_time)
        self._actuator.inputs.rest(model.input_limits(estimator.conditions))
        self._channel = Measurements(model).channels[problem.force_index]
        self._monitor = WinchMonitor(model, estimator, self._channel, self._reel)

    def _point(self, motion: Array) -> Array:
        return np.r_[motion, 0, self._actuator.inputs.shares(0)]

    def _force_at(self, point: Array) -> float:
        return self._readable(self._model.pull(self._estimator.conditions, point).force)

    def _readable(self, force: float) -> float:
        """Rounded, so that every precision reads the same. A slack line would end a test."""
        return float(
            np.float32(clip(force, 0.55 * self._station.min_force, 1e3 * self._station.max_force))
        )

    def _force_of(self, twin: Array) -> float:
        """What a kite that is this twin would read, in fast flight."""
        conditions, point = self._estimator.conditions, self._point(self._estimator.motion)
        speed = _FAST * max(self._model.pull(conditions, point).airspeed, 1)
        step = TwinStep(self._model, conditions, point, constants.TWIN_STEP, 0.0, speed)
        return self._readable(step.fly(twin.copy()).at_kites_speed)

    def _fly(self, given: _Stretch) -> Vector:
        problem, station = self._problem, self._station
        if given.is_fresh:
            self._restart()
        estimator, monitor, inputs = self._estimator, self._monitor, self._actuator.inputs
        if given.order >= 0:
            monitor.enable(bool(given.order))
        motion = self._motion.copy()
        motion[0] = given.elevation or motion[0]
        stroke = station.longest_line - station.shortest_line
        motion[self._line] = station.shortest_line + given.place * stroke
        foreseen = self._point(motion)
        force = self._force_at(foreseen) if given.force is None else given.force
        foreseen[2 : self._line] *= given.slowed
        shares = {self._reel_name: given.reel, self._depower_name: given.depower}
        wanted = [shares.get(each.name, 0.0) for each in problem.inputs]
        age, run = (math.floor(x / problem.sample_time) for x in (given.age, given.run))
        samples = min(problem.samples(given.seconds), _MOST_SAMPLES)
        length = float(motion[self._line]) + given.crept

        if given.is_fresh and given.has_heading:
            angles = motion[0], motion[1]
            estimator.correct(Sample(angles, angles, dict(enumerate(angles)), heading=motion[-1]))
        estimator.motion = motion.copy()
        airspeed = self._model.pull(estimator.conditions, self._point(motion)).airspeed
        travel = given.speed * problem.sample_time * max(airspeed, 1) / length
        change = travel * math.cos(motion[-1]), travel * math.sin(motion[-1]) / math.cos(motion[0])
        estimator.expected = replace(estimator.expected, change=(*change, 0.0))
        refitted = problem.defaults | {
            p.name: given.refitted * p.value for p in problem.parameters if p.identify
        }
        if given.is_set:
            monitor.pull.trust(refitted)
            estimator.change(refitted)
        estimator.parameters = refitted
        parameters = list(estimator.parameters.values())
        gate, stuck = self._channel.gate, self._channel.stuck
        gate.accepted, gate.age, gate.seen = (force, 0.0), age, given.is_seen
        stuck.last, stuck.run, stuck.holds, stuck.is_stuck = force, run, [1, 1], given.is_stuck
        self._channel.is_at_fault, reel = given.is_at_fault, self._reel
        reel.last_length, reel.unanswered = length, given.unanswered
        reel.has_failed = given.has_reel_failed
        limits, statuses = self._model.input_limits(estimator.conditions), []
        at, withheld, doubted = problem.input_index(self._reel_name), 0, 0
        for _ in range(samples):
            faults = Status.REEL_NOT_FOLLOWING if reel.has_failed else Status.OK
            now = WinchSample(
                faults, given.is_moving, foreseen if given.has_plan else None, given.hangs
            )
            estimator.reel_speed = problem.inputs[at].scale * inputs.shares(0)[at]
            statuses.append(int(monitor.step(self._actuator, now)))
            sent = inputs.send(limits, estimator.parameters["delay"], wanted)
            withheld, doubted = (
                withheld + self._channel.is_withheld,
                doubted + monitor.doubts_length,
            )

        noise = problem.measurements[problem.force_index].noise
        expected = [
            *(*tally(statuses, FLAGS), withheld, doubted),
            *(monitor.force / noise, monitor.slow_time, foreseen_stage(problem)),
            *estimator.motion,
            *np.c_[[sent[u.name] / u.scale for u in problem.inputs], inputs.shares(0)].ravel(),
        ]
        drift = monitor.pull.drift
        expected += [*estimator.parameters.values(), *monitor.pull.twin]
        expected += [drift.usual, drift.usual_square]
        if depower := monitor.pull.depower:
            expected += [depower.evidence, *depower.jammed]
        numbers = [
            *(given.is_fresh, samples, given.order, given.has_heading, given.is_moving),
            *(given.has_plan, given.hangs, given.is_set, given.is_seen, age, run),
            *(given.is_stuck, given.is_at_fault, force),
            *(length, given.unanswered, given.has_reel_failed, *change),
            *(*parameters, *motion, *foreseen, *wanted),
        ]
        return Vector(Block.WINCH_MONITOR, numbers, [("station", expected)])
