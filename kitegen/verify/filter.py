"""Test vectors for the steering scheme's filter on its own: see kg_probe_blocks.h.

A flight keeps the filter well within its bounds. These readings follow straight lines that no
model explains, so that it meets each bound and starts afresh in every way.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from kitegen.contract.status import Status
from kitegen.reference.common.screen import Sample
from kitegen.reference.steering.actuator import Actuator
from kitegen.reference.steering.estimation.estimator import Estimator
from kitegen.reference.steering.model import Disturbance, SteeringModel
from kitegen.verify.blocks import nearby_parameters
from kitegen.verify.probe import Block, Vector

_STRETCHES = 5  # In each run.
_LONGEST_STRETCH = 200  # samples
_ELEVATIONS = (-0.45, 0.5, 0.87, 0.95, 1.5)
_SPEEDS = (0.002, 0.05, 0.3, 1.5)  # rad/s


def filter_state(estimator: Estimator) -> list[float]:
    """As the probe's give_filter has it."""
    now = [*estimator.motion, *estimator.disturbance.numbers]
    return [*now, *estimator.parameters.values(), *estimator.spreads]


def filter_vectors(model: SteeringModel) -> Iterator[Vector]:
    problem, random = model.problem, np.random.default_rng(1818)
    time = problem.sample_time
    for run, (theta, speed) in enumerate(itertools.product(_ELEVATIONS, _SPEEDS * 2)):
        parameters, adapts = nearby_parameters(problem, random, 0.2), run % 5 > 0
        parameters["gain"] *= random.choice([1, -1], p=[0.8, 0.2])
        estimator, actuator = Estimator(model, parameters, adapts), Actuator(problem)
        if problem.inputs:
            actuator.inputs.rest(model.input_limits(estimator.conditions))
        place = np.array([theta, random.uniform(-0.5, 0.5), random.uniform(-4, 4)])
        has_sensor, hold = run % 8 < 4, int(random.choice([1, 1, 4, 40]))
        for number in range(_STRETCHES):
            seconds = 1.7 if speed == _SPEEDS[0] and number == 0 else random.uniform(0.02, 0.25)
            samples = min(max(1, problem.samples(seconds)), _LONGEST_STRETCH)
            course, turn = place[2] + random.normal(0, 0.5), random.normal(0, 0.5 + 4 * speed)
            slope = time * np.array([speed * math.cos(course), speed * math.sin(course), turn])
            place += random.normal(0, problem.faults.max_jump, 3) * (random.random() < 0.1)
            actuator.sent = (problem.steering.limit or 1) * random.uniform(-1, 1)
            chances = (0.85, 0.85, 0.8 * has_sensor, 0.1, 0.2, 0.15, 0.3, 0.3, 0.08)
            flags = (random.random(len(chances)) < chances).tolist()
            *live, has_heading, has_moved, is_lost, is_misled, is_parked, switches, reverses = flags
            aloft = random.uniform((0.5, -1, 0.02, 0.07), (9, 1, 0.1, 1))
            aloft[2:] *= (not estimator.is_aloft) * np.array([1, random.choice([1, 25])])

            # No reading of the line, one near the estimate, or one that is taken as it is.
            line = [
                random.choice([0, 1, 1, 1.2]) * (estimator.line_length + random.normal(0, 0.1))
                for _ in range(problem.line_state is not None)
            ]

            if switches and problem.has_own_turn_law:
                estimator.set_aloft(not estimator.is_aloft)
            elif switches:
                estimator.change_model(Disturbance.requested(*aloft))
            if reverses:
                estimator.reverse()
            estimator.park(is_parked and not problem.has_own_turn_law)
            estimator.is_misled, counts = is_misled, np.zeros(3)
            for sample in range(samples):
                *angles, heading = (place + (sample - sample % hold) * slope).tolist()
                read = angles[0], angles[1]
                actuator.move(estimator.parameters["lag"])
                status = estimator.advance(actuator)
                estimator.correct(
                    Sample(
                        read,
                        angles=read if all(live) else None,
                        live={i: read[i] for i in (0, 1) if live[i]},
                        line_length=float(sum(line)) or None,
                        heading=heading if has_heading else None,
                        moved=has_moved and sample == 0,
                        status=Status.MEASUREMENT_LOST if is_lost and not any(live) else Status.OK,
                    )
                )
                counts += bool(status), estimator.has_heading, estimator.knows_height
            given = [number == 0, adapts, samples, hold, *place, *slope, actuator.sent, *flags]
            yield Vector(
                Block.FILTER,
                [*given, *line, *aloft, *parameters.values()],
                [("filter", [*counts, *filter_state(estimator)])],
            )
            place = place + samples * slope
