"""Test vectors for whole steps, from closed-loop flights of the reference."""

import collections
import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np
from msgspec.structs import replace

from kitegen.contract.status import Status
from kitegen.ir.options import Options
from kitegen.reference.choice import Reference, reference_for
from kitegen.verify import saved
from kitegen.verify.cache import remembered
from kitegen.verify.flights import faults, operation, replanning
from kitegen.verify.flights.closed_loop import USUAL_HORIZON, Calls, ClosedLoop
from kitegen.verify.probe import Block, Vector
from kitegen.verify.step import Step

_LONGEST_HORIZON = 100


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


def _fly(reference: Reference) -> Calls:
    yield from operation.with_heading_sensor(ClosedLoop(reference))
    yield from operation.through_resets(ClosedLoop(reference))
    problem = reference.problem
    if problem.guidance.horizon > _LONGEST_HORIZON:
        # The reference would take minutes. The remaining checks do not depend on the horizon.
        short = replace(problem, guidance=replace(problem.guidance, horizon=USUAL_HORIZON))
        loop = ClosedLoop(reference_for(short), is_stand_in=True)
    else:
        loop = ClosedLoop(reference)
    # These flights draw on one stream of random numbers, so their order matters.
    yield from operation.adapting(loop, 2.5 if problem.guidance.horizon <= USUAL_HORIZON else 1.2)
    yield from faults.through_faults(loop)
    yield from faults.half_blind(loop)
    yield from faults.wired_the_wrong_way(loop)
    yield from operation.at_the_edge(loop)
    yield from faults.beyond_all_models(loop)
    yield from operation.with_other_settings(loop)
    yield from operation.round_the_compass(loop)
    yield from operation.off_the_figure(loop)
    yield from faults.with_wrong_measurements(loop)
    yield from operation.with_inputs_overruled(loop)
    yield from operation.under_a_pilot(loop)
    yield from faults.with_a_line_that_does_not_follow(loop)
    yield from replanning.with_other_paths(loop)
    yield from replanning.seeking_room(loop)
