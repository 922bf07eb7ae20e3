"""The steps of lowering a spec that depend on the control scheme."""

import abc
from collections.abc import Mapping
from typing import ClassVar

from msgspec.structs import replace

from kitegen.dsl import physics, planning, rows
from kitegen.dsl.controller import Controller, FigureEight
from kitegen.dsl.stiffness import with_fast_states_settled, with_stiff_states_found
from kitegen.ir import problem as ir

MAX_DELAY_SAMPLES = 4000
# Beyond such a bound, the default penalty is on the relative excess. The first is above any angle.
# Specs of a kinematic kite on a figure rely on the penalty per m^2, so there it takes a force.
_LARGE_BOUND, _HUGE_BOUND = 10.0, 1000.0
NEEDS_STEERING = 'needs kg.Guidance(plans="steering"), as in the preset autopilot'


class Lowering(abc.ABC):
    figure_defaults: ClassVar[Mapping[str, float]]  # Of the arguments that size the figure.

    @abc.abstractmethod
    def check_arguments(self, controller: Controller) -> None:
        """Refuse a spec that lacks an argument the scheme needs, or gives one it cannot use."""

    @abc.abstractmethod
    def guidance(self, controller: Controller) -> ir.Guidance:
        """The guidance problem, with the spec's own costs and constraints."""

    @abc.abstractmethod
    def tuning_delay(self, steering: ir.Steering) -> float:
        """The shortest delay, in s, that the robustness analysis has to cover."""

    @abc.abstractmethod
    def completed(self, controller: Controller, problem: ir.Problem) -> ir.Problem:
        """The problem with what the scheme adds, after the checks that need all of it."""


class HeadingLowering(Lowering):
    figure_defaults: ClassVar[Mapping[str, float]] = {}

    def check_arguments(self, controller: Controller) -> None:
        steering, guidance, path = controller.steering, controller.guidance, controller.path
        for what, call in physics.general_uses(controller.model):
            raise call.error(f"{what} {NEEDS_STEERING}")
        if not isinstance(path, FigureEight):
            raise path.call.error(f"kg.{path.call.function} {NEEDS_STEERING}")
        _require_gain(controller)
        for part, given in (
            (steering, steering.turning),
            (guidance, guidance.timing),
            (guidance, guidance.steering_weights),
            (path, path.sizing),
        ):
            for argument in given:
                raise part.call.error(f"{argument} {NEEDS_STEERING}", argument)
        for argument in controller.estimator.base_arguments:
            raise controller.estimator.call.error(f"{argument} {NEEDS_STEERING}", argument)
        if controller.pumping:
            raise controller.pumping.call.error(f"pumping {NEEDS_STEERING}")
        for parameter in controller.model.parameters:
            if parameter.wraps:
                raise guidance.call.error(f"{parameter.name}, which wraps, {NEEDS_STEERING}")
        delay = steering.lowered.delay
        if delay.lower == 0:
            what = "delay" if delay.value == 0 else "a bound of delay"
            raise steering.call.error(
                f"{what} must be positive, not 0: no delay at all {NEEDS_STEERING}",
                "delay" if delay.value == 0 else "delay_bounds",
            )

    def guidance(self, controller: Controller) -> ir.Guidance:
        model, guidance = controller.model, controller.guidance
        lowered = rows.lowered(model, guidance)
        return replace(lowered, command_weight=rows.heading_weight(model, guidance))

    def tuning_delay(self, steering: ir.Steering) -> float:
        return steering.delay.lower

    def completed(self, controller: Controller, problem: ir.Problem) -> ir.Problem:
        problem = with_fast_states_settled(controller.model, problem)
        if any(
            ir.STEERING in graph.symbols
            for graph in (problem.dynamics, *(row.expression for row in problem.rows))
        ):
            raise controller.guidance.call.error(f"model.steering() {NEEDS_STEERING}")
        if problem.compass:
            message = f"to turn with {problem.compass[0]}, which wraps, the figure"
            raise controller.path.call.error(f"{message} {NEEDS_STEERING}", "azimuth")
        return _with_centre_checked(controller, problem)


class SteeringLowering(Lowering):
    figure_defaults: ClassVar[Mapping[str, float]] = {
        "size": planning.SIZE,
        "reserve": planning.RESERVE,
    }

    def check_arguments(self, controller: Controller) -> None:
        steering = controller.steering
        if steering.lowered.limit is None:
            raise steering.call.error("to plan the steering, give the actuator's travel as `limit`")
        model = controller.model
        if ir.HEADING not in model.rates:
            _require_gain(controller)
        else:
            for argument in steering.law_arguments:
                message = f"the model has its own turn law, so the steering takes no {argument}"
                raise steering.call.error(message, argument)
        if controller.pumping and not isinstance(controller.path, FigureEight):
            raise controller.path.call.error(
                "kg.Pumping moves a kg.FigureEight as the line changes, and cannot move a stored "
                "path: plan the reel as a model.input"
            )
        own_winch = {ir.HEADING, ir.LINE_LENGTH} & set(model.rates) or model.inputs
        if controller.pumping and own_winch:
            raise controller.pumping.call.error(
                "kg.Pumping is a winch's own law for a kinematic model, and does not go with a "
                "turn law, inputs or a rate of the line length: plan the reel as a model.input"
            )

    def guidance(self, controller: Controller) -> ir.Guidance:
        model = controller.model
        is_general = physics.general_uses(model) or not isinstance(controller.path, FigureEight)
        return rows.lowered(model, controller.guidance, _LARGE_BOUND if is_general else _HUGE_BOUND)

    def tuning_delay(self, steering: ir.Steering) -> float:
        """So long that the sample time never caps the gain: this tracker has its own bounds."""
        return float(MAX_DELAY_SAMPLES)

    def completed(self, controller: Controller, problem: ir.Problem) -> ir.Problem:
        problem = planning.with_steering_planned(controller, problem)
        has_stored_path = not isinstance(controller.path, FigureEight)
        problem = with_stiff_states_found(controller.model, problem, has_stored_path)
        if controller.winch and (disorder := problem.disorder({})):
            raise controller.winch.call.error(disorder, disorder.split()[0])
        return problem


def _require_gain(controller: Controller) -> None:
    if controller.steering.gain is None:
        raise controller.steering.call.error(
            "give the steering's gain, or the model's own turn law as the rate of its heading"
        )


def lowering_for(controller: Controller) -> Lowering:
    return SteeringLowering() if controller.guidance.plans == "steering" else HeadingLowering()


def _with_centre_checked(controller: Controller, problem: ir.Problem) -> ir.Problem:
    """A centre below the floor asks to fly along it. One beyond any other edge is a mistake."""
    figure, call = problem.figure, controller.path.call
    for argument, (low, high) in zip(("elevation", "azimuth"), problem.fixed_window, strict=True):
        centre = getattr(figure, argument)
        if argument in dict(figure.live):
            continue
        if not (low < centre or argument == "elevation") or centre >= high:
            raise call.error(
                f"the path's {argument} {centre:g} is outside the window, {low:g} to {high:g}",
                argument,
            )
        if low + figure.margin >= high - figure.margin:
            raise call.error(
                f"a margin of {figure.margin:g} leaves no room about the path's {argument}",
                "margin",
            )
        if not low + figure.margin < centre < high - figure.margin:
            figure = replace(figure, lacks_room=True)
    return replace(problem, figure=figure)
