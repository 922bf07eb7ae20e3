"""A user's own plant: finding its class, and stepping it between the samples of the C loop."""

import contextlib
import copy
import importlib.util
import math
import modulefinder
import sys
import threading
import traceback
import types
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from kitegen.bindings.library import Library
from kitegen.errors import InputError, unknown
from kitegen.folder.manifest import digest
from kitegen.interface import Array
from kitegen.sim.kites import PythonKite
from kitegen.sim.scenario import Scenario


class Plant(Protocol):
    """x points to an azimuth of zero, y toward +phi and z up, from the ground station.

    Optional: `nose`, a vector, and `force`, in N, are read after each step. `set_reel`, in m/s,
    and `set_depower` are written before it.
    """

    @property
    def position(self) -> Any:
        """x, y and z in m."""

    def step(self, u: float, wind: Array, dt: float, /) -> object:
        """Fly for `dt` s. To end the flight as a crash, raise FloatingPointError(reason)."""


Factory = Callable[..., Plant]

_CRASHES = (FloatingPointError, np.linalg.LinAlgError)
_GROUNDED = 1  # Of the C enum kg_sim_fate.
_loading = threading.Lock()
_loaded: dict["Source", Factory] = {}
_own_modules: dict[str, types.ModuleType] = {}  # What loading plants has put in sys.modules.


@dataclass(frozen=True)
class Source:
    """A plant's file and the modules beside it that it imports, as they were when read."""

    folder: Path
    class_name: str
    files: tuple[tuple[str, bytes], ...]  # The plant's own comes first.

    @classmethod
    def read(cls, plant: str) -> "Source":
        name, _, class_name = plant.rpartition(":")
        if not name or not class_name.isidentifier():
            raise InputError(f"a Python plant is named as FILE.py:CLASS, not {plant!r}")
        file = Path(name).expanduser().absolute()
        if not file.is_file():
            raise InputError(f"the plant's file {name} does not exist")
        finder = modulefinder.ModuleFinder([str(file.parent)])
        with _blamed(f"{file} cannot be read as Python", file.parent):
            finder.run_script(str(file))
        found = (getattr(module, "__file__", None) for module in finder.modules.values())
        others = sorted({Path(other) for other in found if other} - {file})
        files = tuple(
            (path.relative_to(file.parent).as_posix(), path.read_bytes())
            for path in (file, *others)
        )
        return cls(file.parent, class_name, files)

    @property
    def identity(self) -> str:
        """The same wherever the files are."""
        contents = repr([content for _, content in self.files]).encode()
        return f"{self.class_name} {digest(contents)}"

    def load(self) -> Factory:
        """Runs the file, once in a process for each version of it."""
        with _loading:
            if self not in _loaded:
                _loaded[self] = self._class_in(self._module())
            return _loaded[self]

    def _module(self) -> types.ModuleType:
        for name, earlier in _own_modules.items():
            if sys.modules.get(name) is earlier:
                del sys.modules[name]
        _own_modules.clear()
        file, code = self.folder / self.files[0][0], self.files[0][1]
        # Caches such as numba's remember a module's name, so it keeps its own where that is free.
        name = file.stem if file.stem.isidentifier() else "_kitegen_plant"
        if name in sys.modules or _is_elsewhere(name, file):
            name = "_kitegen_plant"
        module = types.ModuleType(name)
        module.__file__ = str(file)
        before = set(sys.modules)
        sys.modules[name] = module
        sys.path.insert(0, str(self.folder))
        importlib.invalidate_caches()
        try:
            with _blamed(f"{file} failed to load", self.folder):
                exec(compile(code, str(file), "exec", dont_inherit=True), module.__dict__)
        finally:
            # It stays, but last, for what the plant imports only once it flies.
            sys.path[:] = [
                *(path for path in sys.path if path != str(self.folder)),
                str(self.folder),
            ]
            ours = {str(self.folder / path) for path, _ in self.files}
            for added in sys.modules.keys() - before:
                if getattr(sys.modules[added], "__file__", None) in ours:
                    _own_modules[added] = sys.modules[added]
        return module

    def _class_in(self, module: types.ModuleType) -> Factory:
        found = getattr(module, self.class_name, None)
        if callable(found):
            return found
        classes = [
            name
            for name, value in vars(module).items()
            if isinstance(value, type) and hasattr(value, "step")
        ]
        if not classes:
            raise InputError(
                f"{module.__file__} has no class {self.class_name}, nor any with a step"
            )
        raise InputError(f"in {module.__file__}, {unknown('class', self.class_name, classes)}")


def _is_elsewhere(name: str, file: Path) -> bool:
    spec = importlib.util.find_spec(name)
    return spec is not None and spec.origin != str(file)


class Driver:
    """Makes a plant, and keeps the C loop's truth up to date with it."""

    def __init__(self, c: Library, state: Any, factory: Factory, scenario: Scenario) -> None:
        assert isinstance(scenario.kite, PythonKite)
        self._c, self._state, self._truth = c, state, c.ffi.addressof(state.plant, "truth")
        self._name = getattr(factory, "__name__", "the plant")
        self._folder = _folder_of(factory)
        self._needs_nose = scenario.sensors.heading and scenario.sensors.nose
        self.crash_reason: str | None = None

        arguments = copy.deepcopy(scenario.kite.arguments)
        with _blamed(f"{self._name} could not be made from kite.arguments", self._folder):
            self._plant: Any = factory(**arguments)
        with _blamed(f"{self._name} failed at the start", self._folder):
            self._check_members(scenario)
            self._position = self._vector("position")
            self._observe(self._position, None)
        if self._truth.fate:
            raise InputError(f"{self._name} starts at or below the ground: z must point up")

    def follow(self) -> None:
        """Fly the sample that the loop has just worked out the controls for."""
        state, plant = self._state, self._plant
        controls, world = state.plant.controls, state.world[state.flown - 1]
        wind, step = np.array([world.wind_x, world.wind_y, world.wind_z]), state.sample_time
        with _blamed(f"{self._name} failed after {(state.flown - 1) * step:g} s", self._folder):
            # Where the scenario asks for neither, the plant keeps its own set points.
            if controls.reel_speed:
                plant.set_reel = controls.reel_speed
            if controls.depower:
                plant.set_depower = controls.depower
            try:
                plant.step(controls.steering, wind, step)
            except _CRASHES as crash:
                self.crash_reason = str(crash) or type(crash).__name__
                self._truth.fate = _GROUNDED
                return
            before, self._position = self._position, self._vector("position")
            velocity = [(new - old) / step for new, old in zip(self._position, before, strict=True)]
            self._observe(self._position, velocity)

    def _check_members(self, scenario: Scenario) -> None:
        needed = {
            "position": "every plant",
            "step": "every plant",
            "nose": self._needs_nose and "sensors.nose",
            "set_reel": scenario.line.reel_speed and "line.reel_speed",
            "set_depower": scenario.actuator.depower and "actuator.depower",
        }
        for member, needer in needed.items():
            if needer and member not in dir(self._plant):
                raise _BrokenProtocol(f"it has no `{member}`, which {needer} needs")

    def _observe(self, position: list[float], velocity: list[float] | None) -> None:
        """Before the first step there is no velocity, and the nose stands in for the course."""
        nose = self._vector("nose") if hasattr(self._plant, "nose") else velocity or [0.0] * 3
        self._c.sim_observe(self._truth, position, velocity or nose, nose)
        if velocity is None:
            self._truth.speed = 0
        self._truth.distance = math.hypot(*position)
        force = getattr(self._plant, "force", math.nan)
        try:
            self._truth.tension = float(force)
        except (TypeError, ValueError):
            raise _BrokenProtocol(f"`force` must be one number, not {force!r:.80}") from None
        if position[2] <= 0:
            self._truth.fate = _GROUNDED

    def _vector(self, name: str) -> list[float]:
        value = getattr(self._plant, name)
        with contextlib.suppress(TypeError, ValueError):
            numbers = np.asarray(value, float).ravel().tolist()
            if len(numbers) == 3 and all(map(math.isfinite, numbers)):
                return numbers
        raise _BrokenProtocol(f"`{name}` must be three finite numbers, not {value!r:.80}")


class _BrokenProtocol(Exception):
    pass


def _folder_of(factory: Factory) -> Path | None:
    file = getattr(sys.modules.get(getattr(factory, "__module__", "")), "__file__", None)
    return Path(file).parent if file else None


@contextlib.contextmanager
def _blamed(what: str, folder: Path | None) -> Iterator[None]:
    """Turns an error in the user's code into a message with their last line that ran."""
    try:
        yield
    except _BrokenProtocol as error:
        raise InputError(f"{what}: {error}") from None
    except (Exception, SystemExit) as error:
        frames = [
            frame
            for frame in traceback.extract_tb(error.__traceback__)
            if Path(frame.filename).parent == folder
        ]
        where = f"{frames[-1].filename}, line {frames[-1].lineno}: " if frames else ""
        raise InputError(f"{what}: {where}{type(error).__name__}: {error}") from error
