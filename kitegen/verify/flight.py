"""Test vectors for whole steps, from closed-loop flights of the reference."""

import collections
import contextlib
import dataclasses
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping

import casadi as ca
import numpy as np
from msgspec.structs import replace

from kitegen.codegen.schemes import features_of
from kitegen.contract.constants.common import COURSE_LEAST_TIME, LONGEST_OUTAGE, ROOM_NEAR
from kitegen.contract.constants.steering import PILOT_TIME
from kitegen.contract.modes import FlightMode
from kitegen.contract.outputs import fields_with
from kitegen.contract.status import Status
from kitegen.errors import InputError
from kitegen.ir.evaluation import evaluated
from kitegen.ir.options import Options
from kitegen.ir.path_table import has_choice
from kitegen.ir.problem import LINE_LENGTH, UNBOUNDED, Problem
from kitegen.ir.room import rows_with_a_place, searches_room
from kitegen.reference.choice import Reference, reference_for
from kitegen.reference.common.numbers import unwrap
from kitegen.verify import saved
from kitegen.verify.blocks import nearby_parameters
from kitegen.verify.cache import remembered
from kitegen.verify.general import Sensors, Ties
from kitegen.verify.independent import scaled_parameters
from kitegen.verify.plant import ModelKite
from kitegen.verify.probe import Block, Vector
from kitegen.verify.schemes import checks_for, model_kite
from kitegen.verify.signals import readings
from kitegen.verify.step import Step

_MEASURED_STEPS = 200  # At the paper's horizon; fewer at long ones, which solve slowly.
_MOST_STEPS = 4000  # The most steps of the adapting flight, however slow the figure.
_RECOVERY_TIME = 5.0  # s
_STUCK_TIME = 1.2  # s
_SURPRISE_TIME = 1.2  # s
_EDGE_STEPS = 15
_MONITOR_INPUT_STEPS = 40
_STALE_STEPS = 2000  # The most steps to wait for PATH_STALE.
_CEILING_STEPS = 120  # Enough for the most passes of a path that starts from the last.
_SEARCH_STEPS = 800  # The most steps to wait for a search for room.
_CROWDINGS = 9  # The most changes of a setting after which room is sought.
_USUAL_HORIZON, _LONGEST_HORIZON = 30, 100


_Calls = Iterator[Vector | Step]


def flight_vectors(reference: Reference, options: Options) -> Iterator[Vector]:
    # A problem's flights serve every backend and precision.
    calls = remembered(("flights", reference.problem), lambda: _fly(reference))
    # A plan's status lasts until the next plan, so those before and after it are this far away.
    reach = max(reference.problem.guidance.interval, 1)
    for call, near in _with_neighbours(calls, reach):
        if isinstance(call, Step):
            if call.is_wild and not call.is_exact(options):
                continue
            steps = [step for step in near if isinstance(step, Step)]
            is_clear = len({Status.SOFTENED in step.out.status for step in steps}) == 1
            yield call.vector(options, is_clear)
            if call.monitor_inputs and call.is_exact(options):
                yield Vector(Block.SURVEY, (), [("estimator", call.monitor_inputs)])
        elif call.block is Block.CLOSURE and options.precision == "single":
            # Far from the spec's values, rounding decides at which of many paths the search ends.
            closes, (name, shape) = call.expected
            yield Vector(call.block, (), [closes, (name, np.full(np.shape(shape), math.nan))])
        elif call.block is Block.RESTORE:
            yield saved.for_precision(call, options)
        else:
            yield call


def _with_neighbours(
    calls: Iterable[Vector | Step], reach: int
) -> Iterator[tuple[Vector | Step, list[Vector | Step]]]:
    """Each call, and all that are within `reach` of it."""
    padding = [Vector(Block.FINISH)] * reach
    near = collections.deque[Vector | Step](padding, 2 * reach + 1)
    for call in itertools.chain(calls, padding):
        near.append(call)
        if len(near) == near.maxlen:
            yield near[reach], list(near)


def _fly(reference: Reference) -> _Calls:
    yield from _Flights(reference).with_heading_sensor()
    yield from _Flights(reference).through_resets()
    problem = reference.problem
    if problem.guidance.horizon > _LONGEST_HORIZON:
        # The reference would take minutes. The remaining checks do not depend on the horizon.
        short = replace(problem, guidance=replace(problem.guidance, horizon=_USUAL_HORIZON))
        flights = _Flights(reference_for(short), is_stand_in=True)
    else:
        flights = _Flights(reference)
    yield from flights.adapting(2.5 if problem.guidance.horizon <= _USUAL_HORIZON else 1.2)
    yield from flights.through_faults()
    yield from flights.half_blind()
    yield from flights.wired_the_wrong_way()
    yield from flights.at_the_edge()
    yield from flights.beyond_all_models()
    yield from flights.with_other_settings()
    yield from flights.round_the_compass()
    yield from flights.off_the_figure()
    yield from flights.with_wrong_measurements()
    yield from flights.with_inputs_overruled()
    yield from flights.under_a_pilot()
    yield from flights.with_a_line_that_does_not_follow()
    yield from flights.with_other_paths()
    yield from flights.seeking_room()


def _highest_request(problem: Problem) -> list[dict[str, float]]:
    """The parameters, with the one bound that asks for the highest figure, if there is one."""
    elevation = problem.wishes[0]
    requests = [
        problem.defaults | {p.name: bound}
        for p in problem.parameters
        for bound in (p.lower, p.upper)
        if p.name in elevation.symbols and not p.wraps and abs(bound) < UNBOUNDED
    ]
    return sorted(requests, key=lambda x: evaluated(elevation, problem.nominal | x).item())[-1:]


def _crowding_settings(problem: Problem) -> list[dict[str, float]]:
    """Changes of a setting that a constraint depends on: part of the way to each bound, and all."""
    rows = zip(problem.rows, rows_with_a_place(problem), strict=True)
    named = {name for row, has_place in rows if has_place for name in row.expression.symbols}
    settings = [p for p in problem.parameters if p.name in named & set(problem.settings)]
    return [
        {p.name: p.value + share * (bound - p.value)}
        for share in (0.13, 0.45, 1.0)
        for p in settings
        for bound in (p.lower, p.upper)
        if not p.wraps and p.value != bound and abs(bound) < UNBOUNDED
    ][:_CROWDINGS]


class _Flights:
    """A kite that differs from the model starts off the path, and reels out."""

    _kite: ModelKite

    def __init__(self, reference: Reference, is_stand_in: bool = False) -> None:
        fields = fields_with(features_of(reference.problem))
        self._checked_fields = [field for field in fields if field.check]
        self._is_stand_in = is_stand_in
        self._reference, self._problem = reference, reference.problem
        self._random = np.random.default_rng(7025)
        self._truth = nearby_parameters(self._problem, self._random, 0.1)
        self._has_replanned, self._steps = False, 0
        # rad: the middle of the range in which the azimuth's sensor wraps.
        self._middle: float | None = None

    def with_heading_sensor(self) -> _Calls:
        """Fly with a heading sensor past the path's end, and set parameters on the way."""
        yield self._start(adapt=False, phase=0.9)
        steps = max(
            60,
            _MEASURED_STEPS * _USUAL_HORIZON // max(_USUAL_HORIZON, self._problem.guidance.horizon),
        )
        for step in range(steps):
            if step == steps * 2 // 3:
                with contextlib.suppress(InputError):
                    self._reference.set_parameters(**self._truth)
                    expected = [("path", [self._reference.path_status])]
                    yield Vector(Block.SET_PARAMETERS, list(self._truth.values()), expected)
            yield self._step(*self._kite.measurements())
            if step in (0, 7):
                yield self._plan()

    def through_resets(self) -> _Calls:
        """Outages before the first step, of unknown length, with orders waiting, and a long one."""
        problem, reference = self._problem, self._reference
        steps = max(
            5, 2 * _EDGE_STEPS * _USUAL_HORIZON // max(_USUAL_HORIZON, problem.guidance.horizon)
        )
        yield self._start(adapt=True, phase=0.3)
        step: Step | None = None
        time = problem.sample_time
        for missed, elapsed in ((0, 0), (4, 0), (9, 10 * time), (0, 2 * LONGEST_OUTAGE), (2, 0)):
            if missed == 9:
                yield self._post({"delay": self._truth["delay"]})
                yield self._order(problem.orders[-1])
                if problem.has_winch:
                    reference.set_winch(False)
                    yield Vector(Block.SET_WINCH, [False], [("flight, winch", [Status.OK])])
            yield saved.saved_and_restored(reference, elapsed)
            yield self._plan()
            if step:
                for _ in range(missed):
                    self._kite.advance(step.out.steering, step.out.inputs)
            for _ in range(steps):
                kite = self._kite
                yield (step := self._step(*self._noisy_angles(), kite.line_length, kite.heading))

    def adapting(self, figures: float) -> _Calls:
        """Fly on noisy line angles alone, through several fits and new paths."""
        yield self._start(adapt=True, phase=0.6)
        for step in range(min(round(figures * len(self._reference.path.headings)), _MOST_STEPS)):
            yield self._step(*self._noisy_angles(), self._kite.line_length, None)
            if step % 200 == 50:
                duration = self._random.uniform(0, 2 * self._truth["delay"])
                expected = self._reference.forecast(duration, 0.1)
                yield Vector(Block.FORECAST, [duration, 0.1], [("forecast", expected)])

    def through_faults(self) -> _Calls:
        """Gaps, impossible values, a spike, a sensor that slips and one that freezes for long."""
        yield self._start(adapt=True, phase=0.1)
        yield self._plan()
        self._signals, self._sensors.are_faulty = readings(self._problem, are_faulty=True), True
        problem, kite = self._problem, self._kite
        believed = problem.samples(problem.faults.believe_after)
        lost = problem.samples(problem.faults.max_dropout)
        found = problem.samples(3 * COURSE_LEAST_TIME)
        slip = 2 * problem.faults.max_jump
        script = [  # How many steps, and what is added to theta, phi, line length and heading.
            (5, (0, 0, 0, 0)),
            (2, (math.nan, 0, 0, 0)),
            (2, (0, 0, -math.inf, 0)),
            (2, (0, 0, 0, math.inf)),
            (2, (0, 3 * slip, 0, 3)),
            (believed + 3, (2, 0, 0, 0)),
            (5, (0, 0, 0, 0)),
            (believed + 10, (0, 2 * slip, 0, 0)),
        ]
        for steps, errors in script:
            for _ in range(steps):
                true = (*self._noisy_angles(), kite.line_length, kite.heading)
                yield self._step(*(x + error for x, error in zip(true, errors, strict=True)))
        for applied in (0.3, -0.2, math.nan, 1e4):
            yield self._step(*self._noisy_angles(), kite.line_length, None, applied)

        frozen = self._noisy_angles()
        for _ in range(2 * believed + lost + 20):
            yield self._step(*frozen, kite.line_length, None)
        for step in range(believed + found):
            theta, phi = self._noisy_angles()
            yield self._step(theta if step % 5 else math.nan, phi, kite.line_length, None)

    def half_blind(self) -> _Calls:
        """A heading without angles; then each angle stuck, and a jump that restarts the filter."""
        problem = self._problem
        for stuck in (0, 1):
            yield self._start(adapt=True, phase=0.15 + 0.1 * stuck)
            kite, first = self._kite, self._noisy_angles()
            for turns in (0, 1, 2):
                yield self._step(math.nan, 0, kite.line_length, kite.heading + turns * 2.5)
            steps = min(problem.samples(_STUCK_TIME), _MOST_STEPS // 20)
            for step in range(steps):
                angles = list(self._noisy_angles())
                angles[stuck] = first[stuck]
                angles[1 - stuck] -= 3 * problem.faults.max_jump * (step > 0.6 * steps)
                heading = kite.heading if stuck or step < steps // 2 else None
                yield self._step(angles[0], angles[1], kite.line_length, heading)

    def wired_the_wrong_way(self) -> _Calls:
        """Fly with the gain reversed and a heading that wraps, until the kite recovers."""
        yield self._start(adapt=False, phase=0.3, gain_sign=-1)
        for step in range(min(self._problem.samples(_RECOVERY_TIME), _MOST_STEPS // 4)):
            theta, phi, length, heading = self._kite.measurements()
            applied = 0.1 if step == 0 else None
            yield self._step(
                theta, phi, length, heading % math.tau - math.tau * (step // 50 % 2), applied
            )

    def at_the_edge(self) -> _Calls:
        """Across each side of the window, where plans are softened and start warm."""
        for axis, bounds in enumerate(self._problem.window):
            for way, bound in zip((-1, 1), bounds, strict=True):
                if not -0.3 < (bound if axis == 0 else abs(bound)) < 1.45:
                    continue
                yield self._start(adapt=False, phase=0.25 + 0.5 * axis)
                self._kite.state[axis] = bound + way * 0.01
                self._kite.heading = way * 1.3 if axis else -way * 0.9 + (way > 0) * 2.2
                for _ in range(_EDGE_STEPS):
                    yield self._step(*self._kite.measurements())

    def beyond_all_models(self) -> _Calls:
        """Readings that are far too fast, nearly still, over the zenith, or spinning in heading."""
        time, length = self._problem.sample_time, self._problem.line_length
        for theta, climb, sweep, spin in (
            (0.5, 0.0, 1.1, 0.0),
            (0.5, 0.002, 0.002, 0.0),
            (1.5, 0.1, 0.0, 0.0),
            (0.6, 0.05, 0.1, 40.0),
        ):
            yield self._start(adapt=False, phase=0.25)
            for step in range(2 * _EDGE_STEPS):
                now = min(time, 0.02) * step
                heading = math.atan2(sweep, climb) + spin * now
                call = self._step(theta + climb * now, sweep * now - 0.2, length, heading)
                yield dataclasses.replace(call, is_wild=True)

    def with_other_settings(self) -> _Calls:
        """Change each setting, then post its old value, while the controller adapts."""
        problem, reference = self._problem, self._reference
        if not problem.settings:
            return
        yield self._start(adapt=True, phase=0.7)
        for _ in range(_EDGE_STEPS):
            yield self._step(*self._kite.measurements())
        settings = {name: self._truth[name] for name in problem.settings}
        with contextlib.suppress(InputError):
            reference.set_parameters(**settings)
            given = [settings.get(name, math.nan) for name in problem.defaults]
            yield Vector(Block.SET_SETTINGS, given, [("path", [reference.path_status])])
        for step in range(4 * _EDGE_STEPS):
            if step == _EDGE_STEPS:
                yield self._post({name: problem.defaults[name] for name in settings})
            yield self._step(*self._kite.measurements())

    def round_the_compass(self) -> _Calls:
        """The wind is behind the station, and the azimuth wraps in mid-figure in either range."""
        if (name := self._problem.sought_direction) is None:
            return
        for middle, adapts in ((0.0, True), (math.pi, False)):
            yield self._start(adapt=adapts, phase=0.2)
            turn = middle + math.pi - 0.01 - self._kite.state[1]
            truth = self._truth | {name: self._truth[name] + turn}
            start = self._kite.state + turn * np.eye(len(self._kite.state))[1]
            self._kite, self._middle = model_kite(self._problem, truth, start, math.pi / 2), middle
            if not adapts:  # Without adaptation the wind's direction has to be set.
                self._reference.set_parameters(**{name: truth[name]})
                given = [truth[name] if each == name else math.nan for each in truth]
                yield Vector(Block.SET_SETTINGS, given, [("path", [self._reference.path_status])])
            for _ in range(3 * _EDGE_STEPS):
                yield self._step(*self._kite.measurements())
            yield Vector(Block.FORECAST, [1, 0], [("forecast", self._reference.forecast(1, 0))])
        self._middle = None

    def off_the_figure(self) -> _Calls:
        """Park from the figure and from aloft, go blind, and dive. Pump at the line's end."""
        problem = self._problem
        if FlightMode.PARK not in problem.orders:
            return
        for is_hanging in (False, True):
            yield self._start(adapt=True, phase=0.95)
            if is_hanging:
                self._kite.state[0], self._kite.heading = 1.2, 0.5
            yield self._order(FlightMode.PARK)
            for step in range(6 * _EDGE_STEPS):
                if step == 4 * _EDGE_STEPS:
                    yield self._plan()
                    yield self._order(FlightMode.FIGURE)
                theta, phi = self._noisy_angles()
                theta = math.nan if step // 5 == 9 else theta
                heading = None if step == 0 else self._kite.heading
                yield self._step(theta, phi, self._kite.line_length, heading)
        if problem.has_winch:
            nominal = {name: ca.SX(value) for name, value in problem.nominal.items()}
            longest_line = float(problem.station_figures["longest_line"].to_casadi(nominal))
            yield self._start(adapt=False, phase=0.95)
            for step in range(3 * _EDGE_STEPS + problem.samples(problem.faults.max_dropout)):
                if step in (_EDGE_STEPS, _EDGE_STEPS + 5):
                    self._reference.set_winch(is_enabled := step > _EDGE_STEPS)
                    yield Vector(Block.SET_WINCH, [is_enabled], [("flight, winch", [Status.OK])])
                if step == 3 * _EDGE_STEPS - 5:
                    self._signals = itertools.repeat(dict.fromkeys(next(self._signals)))
                yield self._step(*self._noisy_angles(), longest_line + 1, self._kite.heading)

    def with_wrong_measurements(self) -> _Calls:
        """Each in turn reads far off until it is at fault. Then they all read true again."""
        problem = self._problem
        steps = min(problem.samples(_SURPRISE_TIME), _MOST_STEPS // 20)
        for wrong in range(len(problem.measurements)):
            yield self._start(adapt=False, phase=0.4)
            for step in range(_EDGE_STEPS + steps + 4 * steps * (wrong == 0)):
                self._sensors.wrong = wrong if 0 <= step - _EDGE_STEPS < steps else None
                yield self._step(*self._noisy_angles(), self._kite.line_length, None)

    def with_inputs_overruled(self) -> _Calls:
        """Other values are applied from the first step on. Then the limits narrow, and widen."""
        problem = self._problem
        if not problem.inputs:
            return
        yield self._start(adapt=False, phase=0.8)
        for share in (0.3, None, None, 0.8, -0.8, math.nan, 1e3, 0.9, *[None] * _EDGE_STEPS, 0.9):
            applied = {u.name: share and u.nominal + share * u.scale for u in problem.inputs}
            yield self._step(*self._kite.measurements(), applied_inputs=applied)
        used = {name for u in problem.inputs for limit in u.limits for name in limit.symbols}
        for factor in (0.3, 1.0):
            values = scaled_parameters(problem, dict.fromkeys(used, factor))
            if limiting := {name: value for name, value in values.items() if name in used}:
                yield self._post(limiting)
            for _ in range(2 * _EDGE_STEPS):
                yield self._step(*self._kite.measurements())
            yield self._plan()
            yield Vector(Block.FORECAST, [1, 0], [("forecast", self._reference.forecast(1, 0))])

    def under_a_pilot(self) -> _Calls:
        """Another steering is applied for long, then no longer, and then again."""
        if not has_choice(self._problem):
            return
        yield self._start(adapt=False, phase=0.1)
        steps, limit = self._problem.samples(PILOT_TIME), self._problem.steering.limit or 1
        for applied in (*[limit / 8] * (steps + _EDGE_STEPS), *[None] * _EDGE_STEPS, 0.0, 0.0):
            yield self._step(*self._kite.measurements(), applied)

    def with_a_line_that_does_not_follow(self) -> _Calls:
        """Its length is a state. The reading is lost for long, or runs away from the model's."""
        problem = self._problem
        steps = problem.samples(problem.faults.max_dropout) + 2 * _EDGE_STEPS
        for drift in (math.nan, 0.4) if problem.line_state else ():  # m in each sample
            yield self._start(adapt=False, phase=0.05)
            for step in range(min(steps, _MOST_STEPS // 10) if math.isnan(drift) else 60):
                theta, phi, length, heading = self._kite.measurements()
                yield self._step(theta, phi, length + (step * drift if step > 5 else 0), heading)

    def with_other_paths(self) -> _Calls:
        """Paths that are shrunk, lowered, do not fit or fail. Then such parameters, posted."""
        problem, reference = self._problem, self._reference
        yield self._start(adapt=False, phase=0.5)
        own = [p.name for p in problem.parameters if not (p.wraps or p.name in problem.settings)]
        hopeless, highest = None, _highest_request(problem)
        changes = (
            {"delay": 1.5, "gain": 0.45},
            dict.fromkeys(own, 10.0) | dict.fromkeys(own[:1], 0.1) | {"delay": 0.3},
            {"delay": 2.5, "gain": 0.25},
            {"delay": 0.4, "gain": -2.0},
        )
        for values in [*(scaled_parameters(problem, factors) for factors in changes), *highest]:
            try:
                reference.set_parameters(**values)
                status = reference.path_status
            except InputError:
                status, hopeless = Status.PATH_FAILED, values
            yield Vector(Block.SET_PARAMETERS, list(values.values()), [("path", [status])])
            yield self._closure()

        yield self._start(adapt=False, phase=0.5)
        for parameter in problem.all_parameters:
            yield self._post({parameter.name: 2 * abs(parameter.upper) + 1}, Status.BAD_PARAMETERS)
        yield self._post({"gain": 0.0}, Status.BAD_PARAMETERS)
        yield self._post({"delay": self._truth["delay"], "gain": self._truth["gain"]})
        yield self._post({"gain": problem.defaults["gain"]})
        for _ in range(_EDGE_STEPS * 3):
            yield self._step(*self._kite.measurements())
        for values in highest:  # A new path starts from the last one, and climbs to its ceiling.
            yield self._start(adapt=False, phase=0.5)
            yield self._post(values)
            for _ in range(_CEILING_STEPS):
                yield self._step(*self._kite.measurements())
            yield self._closure()
        if hopeless:  # With no readings there is nothing to solve, so waiting costs little.
            yield self._start(adapt=False, phase=0.5)
            yield self._post(hopeless)
            failures = 0
            for steps in range(1, _STALE_STEPS):
                status = reference.step(math.nan, 0, problem.line_length).status
                failures += Status.PATH_FAILED in status
                if Status.PATH_STALE in status:
                    # Single precision may take more passes to give up.
                    expected = [("flight, status", [Status.PATH_STALE, failures])]
                    yield Vector(Block.STALE_PATH, [3 * steps], expected)
                    break

    def seeking_room(self) -> _Calls:
        """Constraints that crowd the figure: set, then posted, and then taken back."""
        problem, reference = self._problem, self._reference
        if not searches_room(problem):
            return
        moving: list[dict[str, float]] = []
        for change in _crowding_settings(problem):
            yield self._start(adapt=False, phase=0.5)
            values, first = problem.defaults | change, reference.path.states[:, :2].mean(axis=0)
            with contextlib.suppress(InputError):
                reference.set_parameters(**values)
                status = reference.path_status
                yield Vector(Block.SET_PARAMETERS, list(values.values()), [("path", [status])])
                yield self._closure()
                moved = math.dist(first, reference.path.states[:, :2].mean(axis=0))
                moving += [change] * (status == Status.OK and moved > ROOM_NEAR)
        for change in moving[:1]:
            yield self._start(adapt=False, phase=0.5)
            for values in (change, change, {name: problem.defaults[name] for name in change}):
                yield self._post(values)
                for steps in range(_SEARCH_STEPS):  # With no readings, waiting costs little.
                    yield (step := self._step(math.nan, 0, problem.line_length, None))
                    if steps and step.out.path_changed:
                        break
                yield self._closure()

    def _closure(self) -> Vector:
        path = self._reference.path
        shape = [len(path.headings), *path.states[3], path.headings[3]]
        return Vector(Block.CLOSURE, (), [("closed paths", 0), ("path", shape)])

    def _order(self, mode: FlightMode) -> Vector:
        self._reference.set_mode(mode)
        return Vector(Block.SET_MODE, [mode.number], [("modes", [Status.OK])])

    def _plan(self) -> Vector:
        plan = self._reference.plan
        expected = np.concatenate(
            [[len(plan.commands) > 0], plan.commands, plan.states.ravel(), *plan.inputs.values()]
        )
        return Vector(Block.PLAN, (), [("flight, plan", expected)])

    def _post(self, values: Mapping[str, float], status: Status | None = None) -> Vector:
        if status is None:
            status = Status.OK if self._reference.post_parameters(**values) else Status.BUSY
        given = [values.get(name, math.nan) for name in self._problem.defaults]
        return Vector(Block.POST_PARAMETERS, given, [("flight, status", [status])])

    def _start(self, adapt: bool, phase: float, gain_sign: int = 1) -> Vector:
        reference, problem = self._reference, self._problem
        reference.reset(adapt=adapt)
        path = reference.path
        index = int(phase * len(path.headings))
        start = path.states[index].copy()
        start[:2] += (0.04, -0.05)
        start *= [1.05 if s.noise and s.name != LINE_LENGTH else 1 for s in problem.states]
        truth = self._truth | {"gain": gain_sign * self._truth["gain"]}
        self._kite = model_kite(problem, truth, start, path.headings[index] + 0.3)
        self._has_replanned, self._signals = False, readings(problem)
        self._sensors, self._ties = Sensors(problem, self._random), Ties(problem)
        return Vector(
            Block.RESET, [*problem.defaults.values(), adapt], [("path", [reference.path_status])]
        )

    def _noisy_angles(self) -> tuple[float, float]:
        theta, phi = self._random.normal(self._kite.state[:2], self._problem.estimator.angle_noise)
        return theta, phi

    def _step(
        self,
        theta: float,
        phi: float,
        line_length: float,
        heading: float | None,
        applied_steering: float | None = None,
        *,
        applied_inputs: Mapping[str, float | None] | None = None,
    ) -> Step:
        reference = self._reference
        signals = next(self._signals) | self._sensors.read(self._kite.sensed())
        applied = {u.name: (applied_inputs or {}).get(u.name) for u in self._problem.inputs}
        phi = phi if self._middle is None else unwrap(phi, self._middle)
        out = reference.step(
            theta, phi, line_length, heading, applied_steering, applied_inputs=applied, **signals
        )
        self._kite.advance(out.steering, out.inputs)
        self._kite.line_length *= 1 if self._problem.line_state else 1.0001
        self._has_replanned |= Status.STEERING_REVERSED in out.status
        expected = reference.expected
        notes = checks_for(self._problem).step_notes(reference, out)
        estimates = [*reference.parameters.values(), *notes.further_estimates]
        self._has_replanned |= notes.is_planning
        self._steps += 1
        monitor_inputs = []
        if self._steps % _MONITOR_INPUT_STEPS == 0:
            monitor_inputs = [
                *dataclasses.astuple(reference.monitor_inputs(True)),
                reference.way_up,
            ]
        return Step(
            (theta, phi, line_length),
            heading,
            applied_steering,
            [*signals.values(), *applied.values()],
            out,
            [*estimates, out.rate_limit],
            float(np.dot(expected.change, (1, 2, 3)))
            + expected.speed_ratio
            + expected.climb_error
            + 4 * expected.carried,
            self._is_stand_in,
            self._ties.matter(reference.parameters["delay"], notes.azimuths) or self._has_replanned,
            notes.is_tie,
            self._checked_fields,
            monitor_inputs,
            notes.states,
            notes.inputs,
            notes.azimuths[:1],
        )
