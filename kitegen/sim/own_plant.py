"""A user's own plant, stepped between the samples of the C loop."""

import contextlib
import copy
import math
import numbers
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from kitegen.bindings.library import Library
from kitegen.errors import InputError
from kitegen.interface import Array
from kitegen.sim.kites import PythonKite
from kitegen.sim.plant_source import blamed
from kitegen.sim.scenario import Scenario

_CRASHES = (FloatingPointError, np.linalg.LinAlgError)
_GROUNDED = 1  # Of the C enum kg_sim_fate.


class Plant(Protocol):
    """x points to an azimuth of zero, y toward +phi and z up, from the ground station.

    Optional: `nose`, a vector, `force`, in N, and `reel` and `airspeed`, in m/s, are read after
    each step. `set_reel`, in m/s, and `set_depower` are written before it, and so is
    `set_NAME` for each further input of the spec. Any of these that is a method is called instead.
    """

    @property
    def position(self) -> Any:
        """x, y and z in m."""

    def step(self, u: float, wind: Array, dt: float, /) -> object:
        """Fly for `dt` s. To end the flight as a crash, raise FloatingPointError(reason)."""


Factory = Callable[..., Plant]


class Driver:
    """Makes a plant, and keeps the C loop's truth up to date with it."""

    def __init__(
        self, c: Library, state: Any, factory: Factory, scenario: Scenario, pumps: bool
    ) -> None:
        assert isinstance(scenario.kite, PythonKite)
        self._c, self._state, self._truth = c, state, c.ffi.addressof(state.plant, "truth")
        self._name = getattr(factory, "__name__", "the plant")
        self._folder = _folder_of(factory)
        self._needs_nose = scenario.sensors.heading and scenario.sensors.nose
        self._pumps = pumps
        # A set point that neither the controller nor the scenario commands is left to the plant.
        self._sets_reel = pumps or bool(scenario.line.reel_speed) or scenario.has_fault_of("drum")
        self._sets_depower = pumps or bool(scenario.actuator.depower)
        self.crash_reason: str | None = None

        arguments = copy.deepcopy(scenario.kite.arguments)
        with blamed(f"{self._name} could not be made from kite.arguments", self._folder):
            self._plant: Any = factory(**arguments)
        with blamed(f"{self._name} failed at the start", self._folder):
            self._check_members(scenario)
            self._position = self._vector("position")
            self._observe(self._position, None, state.world[0])
        if self._truth.fate:
            raise InputError(f"{self._name} starts at or below the ground: z must point up")

    def follow(self, inputs: Mapping[str, float]) -> None:
        """Fly the sample that the loop has just worked out the controls for.

        `inputs` are the set points of the spec's further inputs, by the members that take them.
        """
        state, plant = self._state, self._plant
        controls, world = state.plant.controls, state.world[state.flown - 1]
        wind, step = np.array([world.wind_x, world.wind_y, world.wind_z]), state.sample_time
        with blamed(f"{self._name} failed after {(state.flown - 1) * step:g} s", self._folder):
            set_points = {"set_reel": controls.reel_speed} if self._sets_reel else {}
            set_points |= {"set_depower": controls.depower} if self._sets_depower else {}
            for member, value in (set_points | dict(inputs)).items():
                if callable(setter := getattr(plant, member, None)):
                    setter(value)
                else:
                    setattr(plant, member, value)
            try:
                plant.step(controls.steering, wind, step)
            except _CRASHES as crash:
                self.crash_reason = str(crash) or type(crash).__name__
                self._truth.fate = _GROUNDED
                return
            before, self._position = self._position, self._vector("position")
            velocity = [(new - old) / step for new, old in zip(self._position, before, strict=True)]
            self._observe(self._position, velocity, world)

    def offers(self, name: str) -> bool:
        return name in dir(self._plant)

    def has_number(self, name: str) -> bool:
        with blamed(f"{self._name} could not give {name}", self._folder):
            return isinstance(getattr(self._plant, name, None), numbers.Real)

    def read(self, name: str) -> float:
        with blamed(f"{self._name} could not give the signal {name}", self._folder):
            return self._number(name, math.nan)

    def _check_members(self, scenario: Scenario) -> None:
        pumping = self._pumps and "a controller that pumps"
        drum_fault = scenario.has_fault_of("drum") and "a fault of the drum"
        depower_fault = scenario.has_fault_of("depower") and "a jam of the depower"
        needed = {
            "position": "every plant",
            "step": "every plant",
            "nose": self._needs_nose and "sensors.nose",
            "set_reel": pumping or (scenario.line.reel_speed and "line.reel_speed") or drum_fault,
            "set_depower": (scenario.actuator.depower and "actuator.depower") or depower_fault,
        }
        for member, needer in needed.items():
            if needer and not self.offers(member):
                raise InputError(f"it has no `{member}`, which {needer} needs")

    def _observe(self, position: list[float], velocity: list[float] | None, world: Any) -> None:
        """Before the first step there is no velocity, and the nose stands in for the course."""
        nose = self._vector("nose") if hasattr(self._plant, "nose") else velocity or [0.0] * 3
        self._c.sim_observe(self._truth, position, velocity or nose, nose)
        if velocity is None:
            self._truth.speed = 0
        truth, distance, moving = self._truth, math.hypot(*position), velocity or [0.0] * 3
        wind = world.wind_x, world.wind_y, world.wind_z
        lengthening = (distance - truth.distance) / self._state.sample_time if velocity else 0.0
        truth.distance, truth.wind = distance, math.hypot(*wind)
        truth.tension = self._number("force", math.nan)
        truth.reel_speed = self._measured("reel", lengthening)
        truth.airspeed = self._measured("airspeed", math.dist(wind, moving))
        truth.depower = self._state.plant.controls.depower
        if position[2] <= 0:
            truth.fate = _GROUNDED

    def _number(self, name: str, absent: float) -> float:
        value = getattr(self._plant, name, absent)
        try:
            return float(value)
        except (TypeError, ValueError):
            raise InputError(f"`{name}` must be one number, not {value!r:.80}") from None

    def _measured(self, name: str, worked_out: float) -> float:
        """The plant's attribute if it is a number, and not a method, say. Else `worked_out`."""
        value = getattr(self._plant, name, None)
        return float(value) if isinstance(value, numbers.Real) else worked_out

    def _vector(self, name: str) -> list[float]:
        value = getattr(self._plant, name)
        with contextlib.suppress(TypeError, ValueError):
            parts = np.asarray(value, float).ravel().tolist()
            if len(parts) == 3 and all(map(math.isfinite, parts)):
                return parts
        raise InputError(f"`{name}` must be three finite numbers, not {value!r:.80}")


def _folder_of(factory: Factory) -> Path | None:
    file = getattr(sys.modules.get(getattr(factory, "__module__", "")), "__file__", None)
    return Path(file).parent if file else None
