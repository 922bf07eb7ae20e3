"""The steering scheme's generated functions at one point: see probe_model in kg_probe_blocks.h."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from kitegen.interface import Array
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.steering.model import Disturbance, SteeringModel
from kitegen.verify.blocks import flat, resolved_in_single
from kitegen.verify.probe import Block, Vector

_ROUNDING = 2.0**-24  # The most by which single precision moves a number, over its size.
_MOST_MAGNIFICATION = 4.0  # Of that rounding, in a result that single precision has to match.
_ROUNDINGS = 8


@dataclass(frozen=True)
class ModelCase:
    conditions: Conditions
    disturbance: Disturbance
    point: Array
    aim: Array
    settled: Array
    commands: Array  # Of each control, as are the aim's changes.
    changes: Array
    position: float
    speed: float

    def vectors(self, model: SteeringModel, is_single: bool) -> Iterator[Vector]:
        values, slopes = self._results(model, is_single)
        if is_single and (model.problem.is_general or model.problem.stiffness):
            random = np.random.default_rng(24)
            others = [self._rounded(random)._results(model, False) for _ in range(_ROUNDINGS)]
            values = _resolved(values, [other[0] for other in others])
            slopes = _resolved(slopes, [other[1] for other in others])
        given = np.r_[flat(self.conditions), self.disturbance.numbers, self.point, self.aim]
        given = np.r_[given, self.settled, self.commands, self.changes, self.position, self.speed]
        yield Vector(Block.MODEL, given, [("model", x) for x in values])
        yield Vector(Block.JACOBIANS, given, [("Jacobians", x) for x in slopes])

    def _results(self, model: SteeringModel, is_single: bool) -> tuple[list[Any], list[Any]]:
        """The values, and the derivatives."""
        problem, conditions, disturbance = model.problem, self.conditions, self.disturbance
        point, commands, felt = self.point, self.commands, disturbance.values
        motion, (_, *shares) = np.split(point, [len(problem.states) + 1])
        actuator = self.position, self.speed

        plan = commands[:, None] if problem.inputs else commands
        following, a, b = model.stages(conditions, point, disturbance, plan)
        rows, gradients = model.rows(conditions, following, commands, self.aim, self.changes, felt)
        rows = resolved_in_single(rows, gradients) if is_single else rows
        rate, slope = model.rates(conditions, motion, felt, *actuator, self.settled, shares)
        values: list[Any] = [following, rows, rate]
        slopes = [a, b, gradients, slope]
        if not problem.paths:
            glided, glide_a, glide_b, *along = model.glide(
                conditions, motion[:-1], motion[-1:], commands[0], problem.guidance.step
            )
            values, slopes = [*values, glided, *along], [*slopes, glide_a, glide_b]
        values.append(model.turning(conditions, point, disturbance))
        values.append(model.needs(conditions, motion[None], felt, commands[0], shares))
        if problem.measurements:
            measured, by_causes = model.measure(conditions, motion, *actuator, shares)
            values, slopes = [*values, measured], [*slopes, by_causes]
        if problem.has_own_turn_law:
            values.append(model.unsteered(conditions, motion, disturbance, shares))
        if problem.inputs:
            values.append(model.input_limits(conditions))
        return values, slopes

    def _rounded(self, random: np.random.Generator) -> "ModelCase":
        """With each number moved up or down as far as single precision may."""

        def moved(values: Any) -> Any:
            return values * (1 + _ROUNDING * random.choice([-1, 1], np.shape(values)))

        now = self.conditions
        parameters = {name: float(moved(value)) for name, value in now.parameters.items()}
        return ModelCase(
            Conditions(parameters, moved(now.line_length), tuple(map(moved, now.signals))),
            Disturbance.requested(*map(moved, self.disturbance.numbers)),
            *map(moved, (self.point, self.aim, self.settled, self.commands, self.changes)),
            *map(moved, (self.position, self.speed)),
        )


def _resolved(results: list[Any], others: list[list[Any]]) -> list[Any]:
    """NaN for a result that is a small difference of large terms, such as a stiff state's rate.

    The rounding of its arguments alone would use up the tolerance. The flights still cover it.
    """
    resolved = []
    for result, *rounded in zip(results, *others, strict=True):
        spread = np.abs(np.subtract(rounded, result)).max(axis=0) / np.maximum(1, np.abs(result))
        resolved.append(np.where(spread > _MOST_MAGNIFICATION * _ROUNDING, np.nan, result))
    return resolved
