"""The calls and results that the compiled controller and the reference have in common."""

import abc
import copy
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kitegen.contract.modes import FlightMode
from kitegen.contract.outputs import Output as Output
from kitegen.contract.saved import RestoreResult
from kitegen.contract.status import Status
from kitegen.errors import InputError, unknown
from kitegen.ir.evaluation import evaluated
from kitegen.ir.problem import HEADING, LINE_LENGTH, Problem

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Path:
    states: Array  # (N, states)
    headings: Array  # (N,)


@dataclass(frozen=True)
class Plan:
    """What a step steered by. Both are empty if it had no plan."""

    commands: Array  # (horizon,), headings in rad, or the steering at each stage's end
    states: Array  # (horizon + 1, states), one delay ahead and after each command
    inputs: Mapping[str, Array] = field(default_factory=dict)  # Further ones, at each stage's end.

    @classmethod
    def empty(cls, problem: Problem) -> "Plan":
        return cls(np.empty(0), np.empty((0, len(problem.states))))


@dataclass(frozen=True)
class Request:
    """One guidance problem, in absolute terms."""

    LINEARISED_ABOUT: ClassVar[str] = "path_headings"  # The argument of `solve_guidance`.

    start: Array
    previous_command: float
    rate_limit: float
    path_states: Array  # (horizon + 1, states)
    path_headings: Array  # (horizon,)
    parameters: Mapping[str, float]
    line_length: float
    signals: tuple[float, ...] = field(default=(), kw_only=True)

    def flatten(self) -> Array:
        """The numbers in the order of the C struct's fields."""
        return np.r_[self._numbers(), self.signals]

    def _numbers(self) -> Array:
        return np.r_[
            list(self.parameters.values()),
            self.line_length,
            self.start,
            self.previous_command,
            self.rate_limit,
            self.path_states.ravel(),
            self.path_headings.ravel(),
        ]


@dataclass(frozen=True)
class SteeringRequest(Request):
    """Where the steering is planned. Commands are steering times the gain, in rad/s.

    The start and each of the path's states go on with the heading and such a steering, and then
    with each further input's share: (value - nominal) / scale. With those, the guess has a row for
    each input, and `input_limits` a row for each further one: the lowest and the highest share, the
    fastest change per s, and how many commands have been sent already.
    """

    LINEARISED_ABOUT: ClassVar[str] = "guess"

    speed_ratio: float = 1.0
    drift: float = 0.0  # rad/s
    aloft: tuple[float, float] = (0.0, 0.0)  # Off the figure: see Disturbance in the reference.
    input_limits: Array = field(default_factory=lambda: np.empty((0, 4)))

    @property
    def guess(self) -> Array:
        """The commands to linearise about, as the path's headings are where those are planned."""
        return self.path_headings

    def _numbers(self) -> Array:
        return np.r_[
            super()._numbers(), self.speed_ratio, self.drift, self.aloft, self.input_limits.ravel()
        ]


@dataclass(frozen=True)
class Solution:
    commands: Array  # Of Problem.plan_shape: headings in rad, or steerings times the gain in rad/s
    status: Status
    iterations: int


class KiteController(abc.ABC):
    """Checks each call's arguments, and leaves the control to a subclass."""

    problem: Problem

    def __copy__(self) -> "KiteController":
        """Two controllers that shared a state would each steer by the other's history."""
        return copy.deepcopy(self)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.problem.name}>"

    @property
    @abc.abstractmethod
    def parameters(self) -> Mapping[str, float]:
        """The current estimates, by the names that `reset` takes."""

    @property
    def states(self) -> Mapping[str, float]:
        """The present estimates of the model's states, by name."""
        return self._named_states(self.forecast(0.0, 0.0))

    @property
    @abc.abstractmethod
    def path(self) -> Path:
        """The path that is being followed."""

    @property
    @abc.abstractmethod
    def plan(self) -> Plan:
        """The plan that the last step steered by."""

    @abc.abstractmethod
    def step(
        self,
        theta: float,
        phi: float,
        line_length: float,
        heading: float | None = None,
        applied_steering: float | None = None,
        *,
        applied_inputs: Mapping[str, float | None] | None = None,
        **signals: float | None,
    ) -> Output:
        """Take one sample, with angles in rad and the line length in m, and steer.

        Without a `heading`, it is estimated. `applied_steering` is what the actuator was sent
        after the last step, if that was not the step's own output, and `applied_inputs` is the
        same for further inputs. The spec's signals and measurements go by their names. A signal
        that is left out holds its last value, and a measurement that is left out is no news.
        """

    @abc.abstractmethod
    def forecast(self, duration: float, steering: float) -> Array:
        """The state expected `duration` seconds after the last step, if `steering` is held."""

    def reset(self, adapt: bool | None = None, **parameters: float) -> None:
        """Start afresh, with the spec's choice for whatever is not given."""
        values = self._checked(self.problem.defaults, parameters)
        adapt = self.problem.adapt if adapt is None else bool(adapt)
        _require_path(self._reset(values, adapt), values)

    def set_parameters(self, **parameters: float) -> None:
        """Change parameters in flight. This retunes, and a new path takes over."""
        values = self._checked(self.parameters, parameters)
        _require_path(self._set_parameters(values), values)

    def post_parameters(self, **parameters: float) -> bool:
        """Leave parameters for a step to take up, which spreads the new path over the next ones.

        Returns False, and does nothing, while the last ones have not been taken up.
        """
        values = self._checked(self.parameters, parameters)
        return not self._post_parameters({name: values[name] for name in parameters})

    def set_mode(self, mode: str) -> None:
        """Order "figure", "park" or "pump". The steps take it up at the next safe moment."""
        orders = [order.value for order in self.problem.orders]
        if mode not in orders:
            lacks = {
                "park": "parking needs planned steering, as in the preset autopilot",
                "pump": "pumping needs a kg.Pumping in the spec, as in the preset pumping",
            }
            raise InputError(lacks.get(str(mode)) or unknown("mode", str(mode), orders))
        self._set_mode(FlightMode(mode))

    def set_winch(self, is_enabled: bool) -> None:
        """With False, bring the drum to rest, and keep it so until True or a reset.

        The steering and the depower go on. A change also clears REEL_NOT_FOLLOWING, so that a
        repaired drum is tried again.
        """
        if not self.problem.has_winch:
            raise InputError(
                "a winch needs a kg.Pumping in the spec, as in the preset pumping, or a kg.Station"
            )
        if not isinstance(is_enabled, bool | np.bool_):
            raise InputError(f"set_winch takes True or False, not {is_enabled!r}")
        self._set_winch(bool(is_enabled))

    @abc.abstractmethod
    def save(self) -> bytes:
        """What was learnt, the parameters, the orders, the mode and the actuators' commands."""

    def restore(self, data: bytes, elapsed: float | None = None) -> None:
        """Go on from what `save` gave, for the same build.

        `elapsed` is the time in s from the step before that save to the next step, if it is known.
        The actuators are taken to have held their last commands.
        """
        if not isinstance(data, bytes | bytearray | memoryview):
            raise InputError(f"restore takes the bytes that save gave, not {type(data).__name__}")
        if elapsed is not None and not _number("elapsed", elapsed) >= 0:
            raise InputError(f"elapsed must be zero or positive, not {elapsed!r}")
        if refusal := self._restore(bytes(data), float(elapsed or 0)):
            raise InputError(f"cannot restore: {refusal.meaning}; the controller is unchanged")

    def solve_guidance(
        self,
        *,
        start: ArrayLike,
        previous_command: float,
        rate_limit: float,
        path_states: ArrayLike,
        path_headings: ArrayLike | None = None,
        guess: ArrayLike | None = None,
        parameters: Mapping[str, float] | None = None,
        line_length: float | None = None,
        signals: Mapping[str, float] | None = None,
        input_limits: ArrayLike | None = None,
    ) -> Solution:
        """Solve one guidance problem cold. The flight, if there is one, is not disturbed.

        Guidance that plans the steering takes a `guess` of the commands in place of the path's
        headings: see SteeringRequest.
        """
        request = guidance_request(
            self.problem,
            self.parameters,
            start=start,
            previous_command=previous_command,
            rate_limit=rate_limit,
            path_states=path_states,
            path_headings=path_headings,
            guess=guess,
            parameters=parameters,
            line_length=line_length,
            signals=signals,
            input_limits=input_limits,
        )
        return self._solve(request)

    @abc.abstractmethod
    def _reset(self, parameters: dict[str, float], adapt: bool) -> Status: ...

    @abc.abstractmethod
    def _set_parameters(self, parameters: dict[str, float]) -> Status: ...

    @abc.abstractmethod
    def _post_parameters(self, parameters: dict[str, float]) -> Status: ...

    @abc.abstractmethod
    def _set_mode(self, mode: FlightMode) -> None: ...

    def _set_winch(self, is_enabled: bool) -> None:
        """Only a controller that can pump has a winch."""
        raise NotImplementedError

    @abc.abstractmethod
    def _restore(self, data: bytes, elapsed: float) -> RestoreResult: ...

    @abc.abstractmethod
    def _solve(self, request: Request) -> Solution: ...

    def _readings(self, given: Mapping[str, Any]) -> list[float | None]:
        return _readings(self.problem, given)

    def _applied(self, given: Mapping[str, Any] | None) -> list[float | None]:
        """For each further input, with None for one that is left out."""
        names, given = [each.name for each in self.problem.inputs], given or {}
        for name in given:
            if name not in names:
                message = f"{name!r} cannot have been applied: this spec has no further inputs"
                raise InputError(unknown("input", name, names) if names else message)
        return [None if given.get(name) is None else _number(name, given[name]) for name in names]

    def _named_states(self, values: Array) -> dict[str, float]:
        """The states, and for a spec of the general language the heading too."""
        names = [state.name for state in self.problem.states] + [HEADING] * self.problem.is_general
        return dict(zip(names, values.tolist(), strict=False))

    def _merged(self, base: Mapping[str, float], given: Mapping[str, Any]) -> dict[str, float]:
        return _merged(base, given)

    def _checked(self, base: Mapping[str, float], given: Mapping[str, Any]) -> dict[str, float]:
        values = self._merged(base, given)
        for parameter in self.problem.all_parameters:
            name, value = parameter.name, values[parameter.name]
            label, size = (f"|{name}|", abs(value)) if name == "gain" else (name, value)
            if name in given and not parameter.lower <= size <= parameter.upper:
                raise InputError(
                    f"{label} must lie within {parameter.lower:g} to {parameter.upper:g}, "
                    f"not {value:g}; the parameters are unchanged"
                )
        if disorder := self.problem.disorder(values):
            raise InputError(f"{disorder}; the parameters are unchanged")
        return values


def guidance_request(
    problem: Problem,
    current: Mapping[str, float],
    *,
    start: ArrayLike,
    previous_command: float,
    rate_limit: float,
    path_states: ArrayLike,
    path_headings: ArrayLike | None = None,
    guess: ArrayLike | None = None,
    parameters: Mapping[str, float] | None = None,
    line_length: float | None = None,
    signals: Mapping[str, float] | None = None,
    input_limits: ArrayLike | None = None,
) -> Request:
    """The checked arguments of `solve_guidance`. Parameters that are left out are the `current`."""
    states = len(problem.states) + problem.scheme.added_start_states
    states += len(problem.inputs)
    horizon = problem.guidance.horizon
    kind = SteeringRequest if problem.plans_steering else Request
    name, given = kind.LINEARISED_ABOUT, {"path_headings": path_headings, "guess": guess}
    nominal = given.pop(name)
    if nominal is None or any(unused is not None for unused in given.values()):
        raise InputError(f"this guidance is linearised about `{name}`: give that, and only that")
    if not 0 <= _number("rate_limit", rate_limit) < math.inf:
        raise InputError(f"rate_limit must be zero or positive, not {rate_limit!r}")
    if not math.isfinite(_number("previous_command", previous_command)):
        raise InputError(f"previous_command must be finite, not {previous_command!r}")
    length = problem.line_length if line_length is None else line_length
    request = kind(
        start=_array("start", start, (states,)),
        previous_command=float(previous_command),
        rate_limit=float(rate_limit),
        path_states=_array("path_states", path_states, (horizon + 1, states)),
        path_headings=_array(name, nominal, problem.plan_shape),
        parameters=_merged(current, parameters or {}),
        line_length=_number("line_length", length),
        signals=tuple(
            signal.nominal if value is None else value
            for signal, value in zip(
                problem.signals, _readings(problem, signals or {}), strict=False
            )
        ),
    )
    if isinstance(request, SteeringRequest) and problem.inputs:
        shape = (len(problem.inputs), 4)
        limits = _stated_limits(problem, request) if input_limits is None else input_limits
        request = replace(request, input_limits=_array("input_limits", limits, shape))
        if not np.all(request.input_limits[:, 0] <= request.input_limits[:, 1]):
            raise InputError("input_limits must have each lowest share at or below the highest")
    elif input_limits is not None:
        raise InputError("this spec has no further inputs, so it takes no input_limits")
    return request


def _readings(problem: Problem, given: Mapping[str, Any]) -> list[float | None]:
    """The signals and then the measurements, with None for one that is left out."""
    names = [signal.name for signal in problem.readings]
    for name in given:
        if name not in names:
            message = f"{name!r} is no input of a step: this spec has no signals"
            raise InputError(unknown("signal", name, names) if names else message)
    return [None if given.get(name) is None else _number(name, given[name]) for name in names]


def _merged(base: Mapping[str, float], given: Mapping[str, Any]) -> dict[str, float]:
    for name in given:
        if name not in base:
            raise InputError(unknown("parameter", name, base))
    return {name: _number(name, given.get(name, base[name])) for name in base}


def _stated_limits(problem: Problem, request: Request) -> list[list[float]]:
    """The spec's limits of the further inputs in a request's conditions, with nothing sent yet."""
    known = problem.nominal | dict(request.parameters) | {LINE_LENGTH: request.line_length}
    known |= zip((signal.name for signal in problem.signals), request.signals, strict=True)
    rows = []
    for each in problem.inputs:
        lower, upper, rate = (evaluated(graph, known).item() for graph in each.limits)
        rows.append([x / each.scale for x in (lower - each.nominal, upper - each.nominal, rate, 0)])
    return rows


def _require_path(status: Status, values: Mapping[str, float]) -> None:
    if status & (Status.PATH_FAILED | Status.BAD_PARAMETERS):
        listed = ", ".join(f"{name}={value:g}" for name, value in values.items())
        raise InputError(f"the path cannot close with {listed}; the parameters are unchanged")


def _number(name: str, value: Any) -> float:
    if not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number, not {value!r}")
    return float(value)


def _array(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Array:
    """`value` as an array of `shape`. A path may go on for longer than is needed."""
    try:
        array = np.array(value, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers with shape {shape}") from None
    used = array[: shape[0]] if name.startswith("path") else array
    if used.shape != shape:
        raise InputError(f"{name} must have shape {shape}, not {array.shape}")
    return used
