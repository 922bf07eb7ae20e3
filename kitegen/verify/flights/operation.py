"""Flights in which nothing is broken: settings, orders, resets and a pilot."""

import contextlib
import itertools
import math

import casadi as ca
import numpy as np

from kitegen.contract.constants.common import LONGEST_OUTAGE
from kitegen.contract.constants.steering import PILOT_TIME
from kitegen.contract.modes import FlightMode
from kitegen.contract.status import Status
from kitegen.errors import InputError
from kitegen.ir.path_table import has_choice
from kitegen.verify import saved
from kitegen.verify.flights.closed_loop import (
    EDGE_STEPS,
    MOST_STEPS,
    USUAL_HORIZON,
    Calls,
    ClosedLoop,
)
from kitegen.verify.independent import scaled_parameters
from kitegen.verify.probe import Block, Vector
from kitegen.verify.schemes import model_kite
from kitegen.verify.step import Step

_MEASURED_STEPS = 200  # At the paper's horizon; fewer at long ones, which solve slowly.


def with_heading_sensor(loop: ClosedLoop) -> Calls:
    """Fly with a heading sensor past the path's end, and set parameters on the way."""
    yield loop.start(adapt=False, phase=0.9)
    steps = max(
        60,
        _MEASURED_STEPS * USUAL_HORIZON // max(USUAL_HORIZON, loop.problem.guidance.horizon),
    )
    for step in range(steps):
        if step == steps * 2 // 3:
            with contextlib.suppress(InputError):
                loop.reference.set_parameters(**loop.truth)
                expected = [("path", [loop.reference.path_status])]
                yield Vector(Block.SET_PARAMETERS, list(loop.truth.values()), expected)
        yield loop.step(*loop.kite.measurements())
        if step in (0, 7):
            yield loop.plan()


def through_resets(loop: ClosedLoop) -> Calls:
    """Outages before the first step, of unknown length, with orders waiting, and a long one."""
    problem, reference = loop.problem, loop.reference
    steps = max(5, 2 * EDGE_STEPS * USUAL_HORIZON // max(USUAL_HORIZON, problem.guidance.horizon))
    yield loop.start(adapt=True, phase=0.3)
    step: Step | None = None
    time = problem.sample_time
    for missed, elapsed in ((0, 0), (4, 0), (9, 10 * time), (0, 2 * LONGEST_OUTAGE), (2, 0)):
        if missed == 9:
            yield loop.post({"delay": loop.truth["delay"]})
            yield loop.order(problem.orders[-1])
            if problem.has_winch:
                reference.set_winch(False)
                yield Vector(Block.SET_WINCH, [False], [("flight, winch", [Status.OK])])
        yield saved.saved_and_restored(reference, elapsed)
        yield loop.plan()
        if step:
            for _ in range(missed):
                loop.kite.advance(step.out.steering, step.out.inputs)
        for _ in range(steps):
            kite = loop.kite
            yield (step := loop.step(*loop.noisy_angles(), kite.line_length, kite.heading))


def adapting(loop: ClosedLoop, figures: float) -> Calls:
    """Fly on noisy line angles alone, through several fits and new paths."""
    yield loop.start(adapt=True, phase=0.6)
    for step in range(min(round(figures * len(loop.reference.path.headings)), MOST_STEPS)):
        yield loop.step(*loop.noisy_angles(), loop.kite.line_length, None)
        if step % 200 == 50:
            duration = loop.random.uniform(0, 2 * loop.truth["delay"])
            expected = loop.reference.forecast(duration, 0.1)
            yield Vector(Block.FORECAST, [duration, 0.1], [("forecast", expected)])


def at_the_edge(loop: ClosedLoop) -> Calls:
    """Across each side of the window, where plans are softened and start warm."""
    for axis, bounds in enumerate(loop.problem.window):
        for way, bound in zip((-1, 1), bounds, strict=True):
            if not -0.3 < (bound if axis == 0 else abs(bound)) < 1.45:
                continue
            yield loop.start(adapt=False, phase=0.25 + 0.5 * axis)
            loop.kite.state[axis] = bound + way * 0.01
            loop.kite.heading = way * 1.3 if axis else -way * 0.9 + (way > 0) * 2.2
            for _ in range(EDGE_STEPS):
                yield loop.step(*loop.kite.measurements())


def with_other_settings(loop: ClosedLoop) -> Calls:
    """Change each setting, then post its old value, while the controller adapts."""
    problem, reference = loop.problem, loop.reference
    if not problem.settings:
        return
    yield loop.start(adapt=True, phase=0.7)
    for _ in range(EDGE_STEPS):
        yield loop.step(*loop.kite.measurements())
    settings = {name: loop.truth[name] for name in problem.settings}
    with contextlib.suppress(InputError):
        reference.set_parameters(**settings)
        given = [settings.get(name, math.nan) for name in problem.defaults]
        yield Vector(Block.SET_SETTINGS, given, [("path", [reference.path_status])])
    for step in range(4 * EDGE_STEPS):
        if step == EDGE_STEPS:
            yield loop.post({name: problem.defaults[name] for name in settings})
        yield loop.step(*loop.kite.measurements())


def round_the_compass(loop: ClosedLoop) -> Calls:
    """The wind is behind the station, and the azimuth wraps in mid-figure in either range."""
    if (name := loop.problem.sought_direction) is None:
        return
    for middle, adapts in ((0.0, True), (math.pi, False)):
        yield loop.start(adapt=adapts, phase=0.2)
        turn = middle + math.pi - 0.01 - loop.kite.state[1]
        truth = loop.truth | {name: loop.truth[name] + turn}
        start = loop.kite.state + turn * np.eye(len(loop.kite.state))[1]
        loop.kite, loop.middle = model_kite(loop.problem, truth, start, math.pi / 2), middle
        if not adapts:  # Without adaptation the wind's direction has to be set.
            loop.reference.set_parameters(**{name: truth[name]})
            given = [truth[name] if each == name else math.nan for each in truth]
            yield Vector(Block.SET_SETTINGS, given, [("path", [loop.reference.path_status])])
        for _ in range(3 * EDGE_STEPS):
            yield loop.step(*loop.kite.measurements())
        yield Vector(Block.FORECAST, [1, 0], [("forecast", loop.reference.forecast(1, 0))])
    loop.middle = None


def off_the_figure(loop: ClosedLoop) -> Calls:
    """Park from the figure and from aloft, go blind, and dive. Pump at the line's end."""
    problem = loop.problem
    if FlightMode.PARK not in problem.orders:
        return
    for is_hanging in (False, True):
        yield loop.start(adapt=True, phase=0.95)
        if is_hanging:
            loop.kite.state[0], loop.kite.heading = 1.2, 0.5
        yield loop.order(FlightMode.PARK)
        for step in range(6 * EDGE_STEPS):
            if step == 4 * EDGE_STEPS:
                yield loop.plan()
                yield loop.order(FlightMode.FIGURE)
            theta, phi = loop.noisy_angles()
            theta = math.nan if step // 5 == 9 else theta
            heading = None if step == 0 else loop.kite.heading
            yield loop.step(theta, phi, loop.kite.line_length, heading)
    if problem.has_winch:
        nominal = {name: ca.SX(value) for name, value in problem.nominal.items()}
        longest_line = float(problem.station_figures["longest_line"].to_casadi(nominal))
        yield loop.start(adapt=False, phase=0.95)
        for step in range(3 * EDGE_STEPS + problem.samples(problem.faults.max_dropout)):
            if step in (EDGE_STEPS, EDGE_STEPS + 5):
                loop.reference.set_winch(is_enabled := step > EDGE_STEPS)
                yield Vector(Block.SET_WINCH, [is_enabled], [("flight, winch", [Status.OK])])
            if step == 3 * EDGE_STEPS - 5:
                loop.signals = itertools.repeat(dict.fromkeys(next(loop.signals)))
            yield loop.step(*loop.noisy_angles(), longest_line + 1, loop.kite.heading)


def with_inputs_overruled(loop: ClosedLoop) -> Calls:
    """Other values are applied from the first step on. Then the limits narrow, and widen."""
    problem = loop.problem
    if not problem.inputs:
        return
    yield loop.start(adapt=False, phase=0.8)
    for share in (0.3, None, None, 0.8, -0.8, math.nan, 1e3, 0.9, *[None] * EDGE_STEPS, 0.9):
        applied = {u.name: share and u.nominal + share * u.scale for u in problem.inputs}
        yield loop.step(*loop.kite.measurements(), applied_inputs=applied)
    used = {name for u in problem.inputs for limit in u.limits for name in limit.symbols}
    for factor in (0.3, 1.0):
        values = scaled_parameters(problem, dict.fromkeys(used, factor))
        if limiting := {name: value for name, value in values.items() if name in used}:
            yield loop.post(limiting)
        for _ in range(2 * EDGE_STEPS):
            yield loop.step(*loop.kite.measurements())
        yield loop.plan()
        yield Vector(Block.FORECAST, [1, 0], [("forecast", loop.reference.forecast(1, 0))])


def under_a_pilot(loop: ClosedLoop) -> Calls:
    """Another steering is applied for long, then no longer, and then again."""
    if not has_choice(loop.problem):
        return
    yield loop.start(adapt=False, phase=0.1)
    steps, limit = loop.problem.samples(PILOT_TIME), loop.problem.steering.limit or 1
    for applied in (*[limit / 8] * (steps + EDGE_STEPS), *[None] * EDGE_STEPS, 0.0, 0.0):
        yield loop.step(*loop.kite.measurements(), applied)
