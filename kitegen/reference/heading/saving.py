"""What the paper's scheme does around a saved state."""

import dataclasses
import math
from collections import deque
from types import SimpleNamespace
from typing import Any

import numpy as np

from kitegen.contract.constants.heading import PATH_MIN_LENGTH
from kitegen.contract.filter import HEADING_FILTER, layout
from kitegen.contract.status import Status
from kitegen.interface import Request, Solution
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.common.crosscheck import Expectation
from kitegen.reference.common.members import Converted, Twins, assigned
from kitegen.reference.common.mode import Mode
from kitegen.reference.common.saving import Outage, Saving, between_knots, knots_of
from kitegen.reference.heading.adaptation import Adaptation
from kitegen.reference.heading.identifier import Identifier
from kitegen.reference.heading.path import PlannedPath
from kitegen.reference.heading.tracker import tune

_FILTER = layout(HEADING_FILTER, {})


def _confidence(judge: str) -> Converted:
    def put(identifier: Identifier, confidence: float) -> None:
        getattr(identifier, judge).variance = 1 / confidence if confidence else math.inf

    return Converted(lambda identifier: 1 / getattr(identifier, judge).variance, put)


class HeadingSaving(Saving):
    def _twins(self) -> Twins:
        controller = self._controller

        def put_conditions(adaptation: Adaptation, conditions: Conditions) -> None:
            adaptation.parameters = conditions.parameters
            controller._line_length = conditions.line_length

        return {
            type(controller): {"history": Converted(lambda x: x)},
            Adaptation: {
                "conditions": Converted(lambda _: controller._conditions, put_conditions),
                "identifies": Converted(
                    lambda _: controller._adapt, lambda _, new: setattr(controller, "_adapt", new)
                ),
                "identifier": Converted(lambda _: controller._identifier),
                "signals": Converted(lambda _: controller._signals),
            },
            Identifier: {
                "speed_confidence": _confidence("_speed_judge"),
                "turn_confidence": _confidence("_turn_judge"),
            },
            PlannedPath: {
                "figure": Converted(lambda x: x, lambda _, new: new),
                "start": Converted(
                    lambda x: x.states[0], lambda x, new: assigned(x, states=new[None])
                ),
            },
        }

    def _summary(self) -> dict[str, Any]:
        controller = self._controller
        covariance = controller._estimator._covariance
        return {
            "variance": np.zeros(_FILTER["SIZE"]) if covariance is None else covariance.diagonal(),
            "steering": knots_of(controller._steering._values),
            "commands": knots_of(controller._commands._values),
            "sent": controller._sent,
            "command": controller._commands.latest,
            "path_length": len(controller.path),
            "path_index": controller._index,
        }

    def _resume(self, summary: SimpleNamespace, outage: Outage) -> None:
        controller, problem = self._controller, self._problem
        adaptation, estimator = controller.adaptation, controller._estimator
        parameters = adaptation.parameters
        adaptation._eased = {**parameters, "gain": parameters["gain"] / adaptation.schedule}
        adaptation._estimated_sag = controller._identifier._sag
        adaptation.gains = tune(problem, parameters)

        covariance = self._resumed_covariance(
            summary.variance, _FILTER["HEADING"], estimator.expected, outage
        )
        if covariance[0, 0] != 0:
            estimator._covariance = covariance
        else:
            estimator.expected = Expectation()
        held, length = summary.sent + controller._sag_steering, problem.history_length
        for line, knots, latest in (
            (controller._steering, summary.steering, held),
            (controller._commands, summary.commands, summary.command),
        ):
            line._values = deque([latest, *between_knots(knots, length)[1:]], maxlen=length)
        controller._change = held - controller._steering._values[1]
        for _ in range(outage.samples if controller.mode != Mode.STARTING else 0):
            felt = controller._steering.delayed(parameters["delay"])
            estimator.advance(controller._conditions, felt)
            controller._steering.push(held)
            controller._commands.push(summary.command)
            controller._change = 0.0

        self._resume_path(max(summary.path_length, PATH_MIN_LENGTH))
        controller._index = (summary.path_index + outage.samples) % len(controller.path)
        # Until the next step, the plan is to hold the last command.
        horizon = problem.guidance.horizon
        controller._plan = Solution(np.full(horizon, summary.command), Status.OK, 0)
        states, headings = controller.path.ahead(controller._index, horizon)
        controller.last_request = Request(
            estimator.state.copy(),
            summary.command,
            adaptation.gains.rate_limit,
            states,
            headings,
            parameters,
            controller._line_length,
            signals=controller._signals.now,
        )

    def _resume_path(self, length: int) -> None:
        """One flight round the figure gives its points. A new one is then planned from it."""
        adaptation = self._controller.adaptation
        path = adaptation.path
        headings = path.offset + path.amplitude * np.sin(math.tau * np.arange(length) / length)
        flown = self._controller.model.fly(path.conditions, path.states[0], headings)
        states = np.vstack([path.states[0], flown[:-1]])
        adaptation.path = dataclasses.replace(path, states=states, headings=headings)
        adaptation._is_outdated = True
