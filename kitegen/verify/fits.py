"""Test vectors for the fits of a controller that plans the heading.

A flight has time for only a few fits, and all of them good. Here one vector stands for a whole
figure, of kites that are far from the model or from the one before: see heading/kg_probe_blocks.h.
"""

import math
from collections.abc import Iterator

import numpy as np

from kitegen.contract.status import Status
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.heading.identifier import Identifier
from kitegen.reference.heading.model import Model
from kitegen.reference.heading.path import PlannedPath
from kitegen.verify.independent import scaled_parameters
from kitegen.verify.probe import Block, Vector

_KITES, _FIGURES = 7, 4  # Kites, and figures flown by each.
_MOST_SAMPLES = 2000  # Of one figure.
_VERDICTS = (Status.PARAMETERS_UPDATED, Status.FIT_DAMPED, Status.FIT_REJECTED)
_CLOSING_SWING = 2.3  # rad of heading either way, at which a figure about closes


def fit_vectors(model: Model, path: PlannedPath) -> Iterator[Vector]:
    problem, random = model.problem, np.random.default_rng(1204)
    signals = [signal.nominal for signal in problem.signals]
    own = [p.name for p in problem.all_parameters if p.name not in problem.settings]
    for number in range(_KITES * _FIGURES):
        if is_fresh := number % _FIGURES == 0:
            identifier, estimates, sag = Identifier(model), dict(problem.defaults), 0.0
        if is_fresh or random.random() < 0.3:
            factors = np.exp(random.normal(0, random.choice([0.2, 0.8]), len(own)))
            truth = scaled_parameters(problem, dict(zip(own, factors, strict=True)))
        samples = min(int(len(path) * random.uniform(0.6, 1.1)), _MOST_SAMPLES)
        frequency = math.tau / (samples * problem.sample_time) / random.choice([1, 1, 1, 2.5])
        swing = _CLOSING_SWING * random.choice([1, 1, 1, 1, 0.5, 0.2])
        wobble, noise = random.choice([0.01, 0.01, 0.1, 0.5]), random.choice([0, 1e-3, 6e-3])
        gap = int(random.choice([samples, samples, samples // 3]))

        phases = frequency * problem.sample_time * np.arange(samples)
        headings = problem.figure.centre_heading + swing * np.cos(phases)
        start = np.r_[path.centre, path.states[0, 2:]]
        conditions = Conditions(truth, problem.line_length)
        states = model.fly(conditions, start, headings + wobble * np.sin(4 * phases)).copy()
        states[:, 0] += noise * np.sin(9 * phases)
        steering = -swing * frequency * np.sin(phases + frequency * truth["delay"]) / truth["gain"]
        rows = np.c_[states, np.tile([problem.line_length, *signals], (samples, 1)), steering]
        if not np.abs(states[:, :2] - path.centre).max() < 0.8:  # This is also true for NaN.
            samples = 0  # The kite has flown off to where a model need not hold.

        counts = [0] * (len(_VERDICTS) + 1)
        for index, row in enumerate(rows[:samples]):
            if update := identifier.step(row, index % gap > 1, len(path), estimates):
                estimates, sag = dict(update.estimates), update.sag
                counts = np.add(counts, [*(v in update.verdict for v in _VERDICTS), index]).tolist()
        # The reference judges a fit of the speed at once, whereas the C spreads it over several
        # steps.
        turn, speed = identifier.confidences
        expected = [*counts, *estimates.values(), sag, turn]
        given = [is_fresh, samples, gap, len(path), swing, frequency, wobble, noise]
        yield Vector(
            Block.IDENTIFIER,
            [*given, *start, *truth.values()],
            [("fits", [*expected, math.nan if identifier.is_fitting else speed])],
        )
