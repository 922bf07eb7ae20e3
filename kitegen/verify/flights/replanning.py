"""Flights whose parameters ask for other paths, or for one that cannot be had."""

import contextlib
import math

from kitegen.contract.constants.common import ROOM_NEAR
from kitegen.contract.status import Status
from kitegen.errors import InputError
from kitegen.ir.evaluation import evaluated
from kitegen.ir.problem import UNBOUNDED, Problem
from kitegen.ir.room import rows_with_a_place, searches_room
from kitegen.verify.flights.closed_loop import EDGE_STEPS, Calls, ClosedLoop
from kitegen.verify.independent import scaled_parameters
from kitegen.verify.probe import Block, Vector

_STALE_STEPS = 2000  # The most steps to wait for PATH_STALE.
_CEILING_STEPS = 120  # Enough for the most passes of a path that starts from the last.
_SEARCH_STEPS = 800  # The most steps to wait for a search for room.
_CROWDINGS = 9  # The most changes of a setting after which room is sought.


def with_other_paths(loop: ClosedLoop) -> Calls:
    """Paths that are shrunk, lowered, do not fit or fail. Then such parameters, posted."""
    problem, reference = loop.problem, loop.reference
    yield loop.start(adapt=False, phase=0.5)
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
        yield loop.closure()

    yield loop.start(adapt=False, phase=0.5)
    for parameter in problem.all_parameters:
        yield loop.post({parameter.name: 2 * abs(parameter.upper) + 1}, Status.BAD_PARAMETERS)
    yield loop.post({"gain": 0.0}, Status.BAD_PARAMETERS)
    yield loop.post({"delay": loop.truth["delay"], "gain": loop.truth["gain"]})
    yield loop.post({"gain": problem.defaults["gain"]})
    for _ in range(EDGE_STEPS * 3):
        yield loop.step(*loop.kite.measurements())
    for values in highest:  # A new path starts from the last one, and climbs to its ceiling.
        yield loop.start(adapt=False, phase=0.5)
        yield loop.post(values)
        for _ in range(_CEILING_STEPS):
            yield loop.step(*loop.kite.measurements())
        yield loop.closure()
    if hopeless:  # With no readings there is nothing to solve, so waiting costs little.
        yield loop.start(adapt=False, phase=0.5)
        yield loop.post(hopeless)
        failures = 0
        for steps in range(1, _STALE_STEPS):
            status = reference.step(math.nan, 0, problem.line_length).status
            failures += Status.PATH_FAILED in status
            if Status.PATH_STALE in status:
                # Single precision may take more passes to give up.
                expected = [("flight, status", [Status.PATH_STALE, failures])]
                yield Vector(Block.STALE_PATH, [3 * steps], expected)
                break


def seeking_room(loop: ClosedLoop) -> Calls:
    """Constraints that crowd the figure: set, then posted, and then taken back."""
    problem, reference = loop.problem, loop.reference
    if not searches_room(problem):
        return
    moving: list[dict[str, float]] = []
    for change in _crowding_settings(problem):
        yield loop.start(adapt=False, phase=0.5)
        values, first = problem.defaults | change, reference.path.states[:, :2].mean(axis=0)
        with contextlib.suppress(InputError):
            reference.set_parameters(**values)
            status = reference.path_status
            yield Vector(Block.SET_PARAMETERS, list(values.values()), [("path", [status])])
            yield loop.closure()
            moved = math.dist(first, reference.path.states[:, :2].mean(axis=0))
            moving += [change] * (status == Status.OK and moved > ROOM_NEAR)
    for change in moving[:1]:
        yield loop.start(adapt=False, phase=0.5)
        for values in (change, change, {name: problem.defaults[name] for name in change}):
            yield loop.post(values)
            for steps in range(_SEARCH_STEPS):  # With no readings, waiting costs little.
                yield (step := loop.step(math.nan, 0, problem.line_length, None))
                if steps and step.out.path_changed:
                    break
            yield loop.closure()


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
