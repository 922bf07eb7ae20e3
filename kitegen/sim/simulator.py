"""Compiles a build together with the plants, and runs the closed loop in C."""

import os
import pathlib
import re
import tempfile
from collections.abc import Callable
from typing import Any

import numpy as np

from kitegen.bindings.controller import CompiledController
from kitegen.bindings.library import Library, open_compiled
from kitegen.codegen.prefix import prefixed
from kitegen.errors import InputError
from kitegen.folder.manifest import Manifest, read_manifest
from kitegen.interface import Path
from kitegen.sim import own_plant, preflight, world
from kitegen.sim.flight import Flight
from kitegen.sim.kites import FourPoint, PointMass, PythonKite
from kitegen.sim.loader import changed, load_scenario
from kitegen.sim.plant_source import Source
from kitegen.sim.scenario import Scenario

SOURCES = pathlib.Path(__file__).with_name("c")
MAX_SAMPLES = 10_000_000  # More than a day at 100 Hz, and about 4 GB.
_SAMPLES_PER_CALL = 20_000  # Between calls, Python sees Ctrl-C.
_DECLARED = ("sim.h", "sim_rig.h", "sim_loop.h")  # The headers that Python calls into.
_CRASH_REASONS = {"SLACK": "the line went slack", "STALLED": "the kite stalled"}
_TOO_STIFF = {
    PointMass: "kite.mass is too small for its area and the wind",
    FourPoint: "its line is too short or too stiff, or its parts too light, for steps of 0.1 ms",
}


class Simulator:
    """A build, compiled once from its sources as they are now. Threads may share one."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = pathlib.Path(folder)
        self.manifest = read_manifest(self.folder)
        self.problem = self.manifest.problem
        self._c = _compiled(self.folder, self.manifest)

    def fly(
        self,
        scenario: Scenario | str | os.PathLike[str] = "steady",
        progress: Callable[[float], object] = lambda seconds_flown: None,
        *,
        plant: own_plant.Factory | None = None,
    ) -> Flight:
        """Fly a fresh controller through a scenario, given as such, by name or as a file.

        A `plant` is a class to fly in place of the scenario's kite.
        """
        if not isinstance(scenario, Scenario):
            scenario = load_scenario(scenario)
        if plant is not None:
            scenario = changed(scenario, {"kite.model": PythonKite.model()})
        c, sample_time = self._c, self.problem.sample_time
        count = max(round(scenario.duration / sample_time), 1)
        if count > MAX_SAMPLES:
            raise InputError(
                f"duration = {scenario.duration:g} takes {count} samples, and the most is "
                f"{MAX_SAMPLES}"
            )
        controller = _Stepped(self.problem, c)
        controller.prepare(scenario)

        time = sample_time * np.arange(count, dtype=np.float64)
        state = c.new("sim_flight *")
        conditions, state.world = self._table("sim_world", count)
        samples, state.samples = self._table("sim_sample", count)
        parameters, state.parameters = self._table("parameters", count)
        for name, values in world.conditions(scenario, time, sample_time).items():
            conditions[name] = values
        _borrowed = preflight.set_up(c, state, scenario, self.problem)
        own = None
        if isinstance(scenario.kite, PythonKite):
            factory = plant or Source.read(scenario.kite.plant).load()
            own = own_plant.Driver(c, state, factory, scenario)

        paths: dict[int, Path] = {}
        truth = state.plant.truth
        while state.flown < count and not truth.fate:
            if state.path_changed or not paths:
                paths[state.flown] = path = controller.path
                points = np.ascontiguousarray(path.states[:, :2])
                state.track = self._track(points)
            controller.run(state, min(state.flown + (1 if own else _SAMPLES_PER_CALL), count))
            if own:
                own.follow()
            progress(state.flown * sample_time)
        fate = c.ffi.typeof(f"{self.problem.name}_sim_fate").elements[truth.fate].split("_")[-1]
        if fate == "DIVERGED":
            cause = _TOO_STIFF.get(type(scenario.kite), "check the figures in [kite]")
            raise InputError(
                f"the kite's motion could not be integrated after {state.flown * sample_time:g} s: "
                f"{cause}"
            )
        reason = own.crash_reason if own else _CRASH_REASONS.get(fate)

        flown = slice(state.flown)
        signals, estimates = _columns(samples[flown]), _columns(parameters[flown])
        wind_x, wind_y = conditions["wind_x"][flown], conditions["wind_y"][flown]
        signals |= {"wind": np.hypot(wind_x, wind_y), "wind_direction": np.arctan2(wind_y, wind_x)}
        crashed = fate != "FLYING"
        return Flight(
            self.problem, scenario, time[flown], signals, estimates, paths, crashed, reason
        )

    def _table(self, struct: str, count: int) -> tuple[np.ndarray, Any]:
        """An array of C structs, and a pointer to it that is good while the array lives."""
        ffi, name = self._c.ffi, f"{self.problem.name}_{struct}"
        kinds = {"double": "f8", "float": "f4", "int": "i4", "uint32_t": "u4"}
        fields = [(field, kinds[about.type.cname]) for field, about in ffi.typeof(name).fields]
        table = np.zeros(count, np.dtype(fields, align=True))
        return table, ffi.cast(f"{name} *", table.ctypes.data)

    def _track(self, points: np.ndarray) -> dict[str, Any]:
        return {
            "point": self._c.ffi.cast("double (*)[2]", points.ctypes.data),
            "length": len(points),
            "longest_segment": np.hypot(*np.diff(points, axis=0).T).max(),
            "nearest": 0,
        }


class _Stepped(CompiledController):
    """The controller, stepped from C."""

    def prepare(self, scenario: Scenario) -> None:
        given = scenario.controller
        try:
            self._merged(self.problem.defaults, given.parameters)  # No name may pass for `adapt`.
            self.reset(given.adapt, **given.parameters)
        except InputError as error:
            raise InputError(f"in [controller.parameters], {error}") from None

    def run(self, state: Any, end: int) -> None:
        self._c.sim_run(state, self._state, end)


def _columns(table: np.ndarray) -> dict[str, np.ndarray]:
    return {name: table[name] for name in table.dtype.names or ()}


def _compiled(folder: pathlib.Path, manifest: Manifest) -> Library:
    name = manifest.problem.name
    texts = {
        prefixed(file.name, name): prefixed(file.read_text(encoding="utf-8"), name)
        for file in sorted(SOURCES.glob("*.[ch]"))
    }
    headers = "".join(texts[f"{name}_{header}"] for header in _DECLARED)
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        for file, text in texts.items():
            pathlib.Path(scratch, file).write_text(text, encoding="utf-8")
        sources = [str(pathlib.Path(scratch, file)) for file in texts if file.endswith(".c")]
        return open_compiled(folder, manifest, sources, re.sub(r"(?m)^#.*", "", headers))
