"""Compiles a build together with the plants, and runs the closed loop in C."""

import math
import os
import pathlib
import re
import tempfile
from collections.abc import Callable
from typing import Any

import numpy as np
from msgspec.structs import asdict

from kitegen.bindings.controller import CompiledController
from kitegen.bindings.library import Library, open_compiled
from kitegen.codegen.prefix import prefixed
from kitegen.errors import InputError
from kitegen.folder.manifest import Manifest, read_manifest
from kitegen.interface import Path
from kitegen.sim import world
from kitegen.sim.flight import Flight
from kitegen.sim.loader import load_scenario
from kitegen.sim.scenario import PointMass, Scenario

SOURCES = pathlib.Path(__file__).with_name("c")
MAX_SAMPLES = 10_000_000  # More than a day at 100 Hz, and about 3 GB.
_SAMPLES_PER_CALL = 20_000  # Between calls, Python sees Ctrl-C.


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
    ) -> Flight:
        """Fly a fresh controller through a scenario, given as such, by name or as a file."""
        if not isinstance(scenario, Scenario):
            scenario = load_scenario(scenario)
        c, sample_time = self._c, self.problem.sample_time
        count = max(round(scenario.duration / sample_time), 1)
        if count > MAX_SAMPLES:
            raise InputError(
                f"duration = {scenario.duration:g} takes {count} samples, and the most is "
                f"{MAX_SAMPLES}"
            )
        pilot = _Pilot(self.problem, c)
        pilot.prepare(scenario)

        time = sample_time * np.arange(count, dtype=np.float64)
        state = c.new("sim_flight *")
        conditions, state.world = self._table("sim_world", count)
        samples, state.samples = self._table("sim_sample", count)
        parameters, state.parameters = self._table("parameters", count)
        for name, values in world.conditions(scenario, time, sample_time).items():
            conditions[name] = values
        self._set_up(state, scenario)

        paths: dict[int, Path] = {}
        while state.flown < count and not state.crashed:
            if state.path_changed or not paths:
                paths[state.flown] = path = pilot.path
                points = np.ascontiguousarray(path.states[:, :2])
                state.track = self._track(points)
            pilot.run(state, min(state.flown + _SAMPLES_PER_CALL, count))
            progress(state.flown * sample_time)
        if not math.isfinite(state.plant.truth.speed):
            raise InputError(
                f"the kite's motion could not be integrated after {state.flown * sample_time:g} s: "
                "kite.mass is too small for its area and the wind"
            )

        flown = slice(state.flown)
        signals = _columns(samples[flown])
        signals["line_length"] = conditions["line_length"][flown].copy()
        signals["wind"] = np.hypot(conditions["wind_x"][flown], conditions["wind_y"][flown])
        estimates = _columns(parameters[flown])
        return Flight(self.problem, scenario, time[flown], signals, estimates, paths, state.crashed)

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

    def _set_up(self, state: Any, scenario: Scenario) -> None:
        plant, sensors, start = state.plant, scenario.sensors, scenario.start
        state.sample_time, state.resolution = self.problem.sample_time, sensors.resolution
        state.senses_heading, state.senses_steering = sensors.heading, sensors.steering

        kite = {key: value or 0 for key, value in asdict(scenario.kite).items()}
        plant.has_forces = isinstance(scenario.kite, PointMass)
        if plant.has_forces:
            air = ("air_density", "shear", "reference_height")
            plant.point_mass = kite | {key: getattr(scenario.wind, key) for key in air}
        else:
            plant.kinematic = kite
        plant.actuator = (*scenario.actuator_limits, scenario.actuator.lag)
        plant.truth = {
            "theta": self.problem.figure.elevation if start.theta is None else start.theta,
            "phi": self.problem.figure.azimuth if start.phi is None else start.phi,
            "heading": start.heading,
            "speed": math.nan if start.speed is None else start.speed,
        }
        self._c.sim_plant_start(self._c.ffi.addressof(state, "plant"), state.world)


class _Pilot(CompiledController):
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
    headers = texts[f"{name}_sim.h"] + texts[f"{name}_sim_loop.h"]
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        for file, text in texts.items():
            pathlib.Path(scratch, file).write_text(text, encoding="utf-8")
        sources = [str(pathlib.Path(scratch, file)) for file in texts if file.endswith(".c")]
        return open_compiled(folder, manifest, sources, re.sub(r"(?m)^#.*", "", headers))
