"""The compiled controller, through its public C interface."""

import math
import os
import pathlib
import weakref
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from kitegen.bindings.library import Library, open_built
from kitegen.contract.modes import MODES, FlightMode
from kitegen.contract.outputs import FIELDS
from kitegen.contract.saved import RestoreResult
from kitegen.contract.status import WORD, Status
from kitegen.errors import InputError
from kitegen.folder.manifest import Manifest, digest, read_manifest
from kitegen.interface import Array, KiteController, Output, Path, Plan, Request, Solution
from kitegen.ir.problem import Problem

# Those that Output takes as they are. A build has only those of its release and its features.
_PLAIN_FIELDS = {field.name for field in FIELDS} & set(Output.__dataclass_fields__) - {
    "status",
    "mode",
}


def load(folder: str | os.PathLike[str]) -> "CompiledController":
    """A new instance of the controller that was built into `folder`."""
    folder = pathlib.Path(folder)
    manifest = read_manifest(folder)
    origin = Origin(folder.absolute(), _sources_digest(folder, manifest), manifest.options.backend)
    return CompiledController(manifest.problem, open_built(folder, manifest), origin)


@dataclass(frozen=True)
class Origin:
    """The build that a controller's state belongs to."""

    folder: pathlib.Path
    sources: str  # Their digest.
    backend: str


def _sources_digest(folder: pathlib.Path, manifest: Manifest) -> str:
    flown = [file for file in manifest.files if "/" not in file and file.endswith((".c", ".h"))]
    present = (file for file in flown if (folder / file).is_file())
    return digest(repr([digest(manifest.read(folder, file)) for file in present]).encode())


def _unpickled(origin: Origin, state: bytes) -> "CompiledController":
    controller = load(origin.folder)
    if controller._origin != origin or len(state) != len(controller._memory):
        raise InputError(f"{origin.folder} has changed since this controller was pickled")
    controller._memory[:] = state
    return controller


class CompiledController(KiteController):
    def __init__(self, problem: Problem, library: Library, origin: Origin | None = None) -> None:
        self.problem, self._c, self._origin = problem, library, origin
        self._real = np.dtype(f"f{library.ffi.sizeof(f'{problem.name}_real')}")
        self._state = self._owned("controller *", "init", "free")
        self._guidance = None
        self._input, self._output = library.new("input *"), library.new("output *")
        self._has_modes = hasattr(self._output, "mode")
        self._plain_fields = [name for name in _PLAIN_FIELDS if hasattr(self._output, name)]

    def __deepcopy__(self, memo: object = None) -> "CompiledController":
        state = self._copied()
        twin = CompiledController(self.problem, self._c, self._origin)
        twin._memory[:] = state
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self._origin, self._copied())

    @property
    def build_id(self) -> int | None:
        """The header's <NAME>_BUILD_ID. A build from before 0.3.0 has none."""
        return self._c.build_id

    @property
    def parameters(self) -> Mapping[str, float]:
        current = self._c.get_parameters(self._state)
        return {name: getattr(current, name) for name in self.problem.defaults}

    @property
    def states(self) -> Mapping[str, float]:
        if not self.problem.is_general:
            return super().states
        states = self._c.new("states *", self._c.get_states(self._state))
        return self._named_states(self._view(states).astype(float))

    @property
    def path(self) -> Path:
        length = self._c.get_path(self._state, self._c.ffi.NULL, 0)
        points = self._c.new("path_point[]", length)
        self._c.get_path(self._state, points, length)
        table = self._view(points).astype(float).reshape(length, -1)
        return Path(table[:, :-1], table[:, -1])

    @property
    def plan(self) -> Plan:
        get_plan = self._newer("get_plan")
        plan = self._c.new("plan *")
        if not get_plan(self._state, plan):
            return Plan.empty(self.problem)
        states = self._view(plan.states).reshape(-1, len(self.problem.states))
        inputs = {
            each.name: self._view(plan.inputs[j]).astype(float)
            for j, each in enumerate(self.problem.inputs)
        }
        return Plan(self._view(plan.commands).astype(float), states.astype(float), inputs)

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
        given, out = self._input, self._output
        given.theta, given.phi, given.line_length = theta, phi, line_length
        given.has_heading, given.heading = heading is not None, heading or 0.0
        given.has_applied_steering = applied_steering is not None
        given.applied_steering = applied_steering or 0.0
        if applied_inputs or self.problem.inputs:
            for each, value in zip(self.problem.inputs, self._applied(applied_inputs), strict=True):
                setattr(given, f"has_applied_{each.name}", value is not None)
                setattr(given, f"applied_{each.name}", value or 0.0)
        if signals or self.problem.readings:
            for signal, value in zip(self.problem.readings, self._readings(signals), strict=True):
                setattr(given, f"has_{signal.name}", value is not None)
                setattr(given, signal.name, value or 0.0)
        self._c.step(self._state, given, out)
        return Output(
            **{name: getattr(out, name) for name in self._plain_fields},
            predicted=(out.predicted_theta, out.predicted_phi),
            status=Status(out.status | getattr(out, "more_status", 0) << WORD),
            mode=MODES[out.mode] if self._has_modes else None,
            inputs={each.name: getattr(out, each.name) for each in self.problem.inputs},
        )

    def forecast(self, duration: float, steering: float) -> Array:
        state = self._c.new("real[]", len(self.problem.states))
        self._c.forecast(self._state, duration, steering, state)
        return self._view(state).astype(float)

    def save(self) -> bytes:
        save = self._newer("save")
        data = self._c.ffi.new("uint8_t[]", self._c.constant("SAVED_SIZE"))
        save(self._state, data)
        return bytes(self._c.ffi.buffer(data))

    def _restore(self, data: bytes, elapsed: float) -> RestoreResult:
        return RestoreResult(self._newer("restore")(self._state, data, len(data), elapsed))

    def _reset(self, parameters: dict[str, float], adapt: bool) -> Status:
        return Status(self._c.reset(self._state, self._c.new("parameters *", parameters), adapt))

    def _set_parameters(self, parameters: dict[str, float]) -> Status:
        return Status(self._c.set_parameters(self._state, self._c.new("parameters *", parameters)))

    def _post_parameters(self, parameters: dict[str, float]) -> Status:
        posted = self._c.new(
            "parameters *", dict.fromkeys(self.problem.defaults, math.nan) | parameters
        )
        return Status(self._newer("post_parameters")(self._state, posted))

    def _set_mode(self, mode: FlightMode) -> None:
        self._newer("set_mode")(self._state, mode.number)

    def _set_winch(self, is_enabled: bool) -> None:
        self._newer("set_winch")(self._state, is_enabled)

    def _solve(self, request: Request) -> Solution:
        if self._guidance is None:
            self._guidance = self._owned("guidance *", "guidance_init", "guidance_free")
        given, solution = self._c.new("guidance_request *"), self._c.new("guidance_solution *")
        self._view(given)[:] = request.flatten()
        status = Status(self._c.guidance_solve(self._guidance, given, solution))
        commands = self._view(solution.commands).astype(float).reshape(self.problem.plan_shape)
        return Solution(commands, status, solution.iterations)

    def _newer(self, function: str) -> Any:
        if not hasattr(self._c, function):
            raise InputError(f"this build is older than {function}: build its folder again")
        return getattr(self._c, function)

    @property
    def _memory(self) -> Any:
        return self._c.ffi.buffer(self._state)

    def _copied(self) -> bytes:
        if self._origin is None:
            raise InputError("only a controller that kitegen.load gave can be copied or pickled")
        if self._origin.backend != "standalone":
            raise InputError(
                "a controller that uses acados cannot be copied or pickled, since acados keeps "
                "its state to itself: load another, or build with the standalone backend"
            )
        return bytes(self._memory)

    def _owned(self, type_name: str, init: str, free: str) -> Any:
        """A C object that is initialised now, and released with this controller."""
        state = self._c.new(type_name)
        status = Status(getattr(self._c, init)(state))
        weakref.finalize(self, lambda library: getattr(library, free)(state), self._c)
        if status & (Status.PATH_FAILED | Status.SOLVER_FAILED | Status.BAD_PARAMETERS):
            raise InputError(f"the compiled controller could not start: {status!r}")
        return state

    def _view(self, numbers: Any) -> np.ndarray:
        return np.frombuffer(self._c.ffi.buffer(numbers), self._real)
