"""A search for a cross build's costliest step, to compare with the bound that the build reports."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from kitegen.errors import InputError
from kitegen.folder.manifest import read_manifest
from kitegen.interface import Array
from kitegen.ir.problem import Problem
from kitegen.verify.independent import Trial, scaled_parameters
from kitegen.verify.probe import Block, Vector, step_inputs
from kitegen.verify.selftest import run_on_target

_GENES = 40  # Numbers that describe one flight, each within -1 to 1.
_SCALES = 10  # The genes from this index on scale the parameters.


def search(folder: Path, rounds: int, flights: int, steps: int, seed: int = 0) -> NDArray[np.int64]:
    """The instructions of every step that was tried.

    Half of the flights are closed loops with a kite far from the spec's, which starts anywhere. The
    others are readings that jump about the window's edges, with orders and extreme parameters. Each
    round varies the flights that have had the costliest steps so far.
    """
    problem, random = read_manifest(folder).problem, np.random.default_rng(seed)
    genes, counted = random.uniform(-1, 1, (flights, _GENES)), []
    tried: list[tuple[int, Array]] = []
    for _ in range(rounds):
        vectors = [vector for each in genes for vector in _flight(problem, each, steps)]
        run = run_on_target(folder, [Vector(Block.START), *vectors])
        if run.instructions is None or run.failure:
            raise InputError(run.failure or "this target's runner cannot count instructions")
        counted.append(run.instructions)
        tried += zip(run.instructions.reshape(flights, steps).max(axis=1), genes, strict=True)
        tried.sort(key=lambda flight: -flight[0])
        parents = [tried[i][1] for i in random.integers(max(1, flights // 4), size=flights)]
        genes = np.clip(parents + random.normal(0, 0.2, genes.shape), -1, 1)
    return np.concatenate(counted)


def _flight(problem: Problem, genes: Array, steps: int) -> Iterator[Vector]:
    factors = dict(zip(problem.defaults, np.exp(2.5 * genes[_SCALES:] ** 3), strict=False))
    if genes[0] > 0:
        climb, turn, reel = 0.8 * genes[1], math.pi * genes[2], 5 * genes[3]
        trial = Trial(steps, factors, genes[4] > 0, reel, climb, turn, is_timed=True)
        yield Vector(Block.CLOSED_LOOP, trial.inputs(problem, 0.0))
        return
    random = np.random.default_rng(int(abs(genes[5]) * 4))
    posted = scaled_parameters(problem, factors)
    yield Vector(Block.RESET, [*problem.defaults.values(), True])
    yield Vector(Block.SET_PARAMETERS, list(posted.values()))
    theta, phi, heading = 0.75 + 0.7 * genes[1], 1.1 * genes[2], math.pi * genes[3]
    for step in range(steps):
        if step % 40 == 39:
            yield Vector(Block.POST_PARAMETERS, list(posted.values()))
            yield Vector(Block.SET_MODE, [problem.orders[step // 40 % len(problem.orders)].number])
            theta, phi = (
                theta + 0.3 * genes[6] * random.normal(),
                phi + 0.3 * genes[7] * random.normal(),
            )
        heading += 3 * genes[4] * problem.sample_time
        theta += 0.3 * genes[8] * math.cos(heading) * problem.sample_time
        phi += 0.3 * genes[8] * math.sin(heading) * problem.sample_time
        measured = [
            *random.normal([theta, phi], problem.estimator.angle_noise),
            problem.line_length,
        ]
        signals: list[float | None] = [signal.nominal for signal in problem.signals]
        signals += [random.normal(m.sensor.nominal, m.noise) for m in problem.measurements]
        signals += [u.nominal if genes[9] > 0 else None for u in problem.inputs]
        yield Vector(Block.STEP, step_inputs(measured, heading, signals=signals))
