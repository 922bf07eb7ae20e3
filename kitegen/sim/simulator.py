"""Compiles a build together with the plants, and runs the closed loop in C."""

import math
import os
import pathlib
import re
import tempfile
from collections.abc import Callable
from typing import Any

import numpy as np

from kitegen.bindings.library import Library, open_compiled
from kitegen.codegen.prefix import prefixed
from kitegen.errors import InputError
from kitegen.folder.manifest import Manifest, read_manifest
from kitegen.interface import Array, Path
from kitegen.ir.problem import Problem
from kitegen.sim import equations, own_plant, preflight, world
from kitegen.sim.black_box import RecordedCalls
from kitegen.sim.board import Board
from kitegen.sim.board_calls import BoardCalls
from kitegen.sim.feeds import Feeds
from kitegen.sim.flight import Flight
from kitegen.sim.kites import AP2, FourPoint, PointMass, PythonKite, SpecKite, TwoLine
from kitegen.sim.loader import changed, load_scenario
from kitegen.sim.plant_source import Source
from kitegen.sim.scenario import Scenario
from kitegen.sim.sources import load_cell
from kitegen.sim.stepped import Stepped
from kitegen.sim.truths import Truths
from kitegen.sim.wires import Wires

SOURCES = pathlib.Path(__file__).with_name("c")
MAX_SAMPLES = 10_000_000  # More than a day at 100 Hz, and about 4 GB.
_SAMPLES_PER_CALL = 20_000  # Python can handle Ctrl-C only between calls into the C.
_PLAN_INTERVAL = 0.2  # s: the least time between the plans that are kept for the animation.
_MAX_PLANS = 3000
_LONG_FLIGHT = 3600.0  # s. A longer flight keeps only some paths: a day's would take gigabytes.
_MAX_PATHS = 2000
_MAX_STORED_PATHS = 300  # A stored path may be long, and moves with every change of the wind.
_NEARLY_WOUND = 0.5  # A share of the line's length at the start.
_DECLARED = ("sim.h", "sim_rig.h", "sim_inputs.h", "sim_loop.h")  # What Python calls into.
_CRASH_REASONS = {
    "SLACK": "the line went slack",
    "STALLED": "the kite stalled",
    "WOUND": "the drum reeled the whole line in",
    "OVERHEAD": "the kite reached the zenith, where the spec's equations end",
    "UNDEFINED": "the spec's equations gave a value that is not finite",
}
_TOO_STIFF = {
    PointMass: "kite.mass is too small for its area and the wind",
    FourPoint: "its line is too short or too stiff, or its parts too light, for steps of 0.1 ms",
    AP2: "its line is too short or too stiff, or the wing too light, for steps of 10 ms",
    TwoLine: "its lines are too short or too stiff, or its parts too light, for steps of 2.5 ms",
}

AfterStep = Callable[[Any, Any, Any], bool]


class Simulator:
    """A build, compiled once from its sources as they are now. Threads may share one."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = pathlib.Path(folder)
        self.manifest = read_manifest(self.folder)
        self.problem = self.manifest.problem
        self._c = _compiled(self.folder, self.manifest)

    @property
    def library(self) -> Library:
        return self._c

    def fly(
        self,
        scenario: Scenario | str | os.PathLike[str] = "steady",
        progress: Callable[[float], object] = lambda seconds_flown: None,
        *,
        plant: own_plant.Factory | None = None,
        board: Board | None = None,
        after_step: AfterStep | None = None,
        black_box: bytearray | None = None,
    ) -> Flight:
        """Fly a fresh controller through a scenario, given as such, by name or as a file.

        A `plant` is a class to fly in place of the scenario's kite. With a `board`, the
        controller is its firmware's. `after_step` gets pointers to the C's controller, input and
        output after each step, and ends the flight by returning False. The bytes of the
        build's black box are added to `black_box` as the flight goes on.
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
        controller = Stepped(self.problem, self._calls(board, black_box))
        controller.prepare(scenario)

        time = sample_time * np.arange(count, dtype=np.float64)
        state = c.new("sim_flight *")
        conditions, state.world = self._table("sim_world", count)
        samples, state.samples = self._table("sim_sample", count)
        parameters, state.parameters = self._table("parameters", count)
        for name, values in world.conditions(scenario, time, sample_time).items():
            conditions[name] = values
        direction = world.joined(scenario.wind.direction, time)
        follows_wind = self.problem.compass or self.problem.figure.azimuth_state
        conditions["downwind"] = direction if follows_wind else 0.0
        wind = np.hypot(conditions["wind_x"], conditions["wind_y"])
        plans = self._make_room_for_plans(state, count)
        _borrowed = preflight.set_up(c, state, scenario, self.problem)
        own = None
        if isinstance(scenario.kite, PythonKite):
            preflight.launch(c, state, scenario, self.problem)
            factory = plant or Source.read(scenario.kite.plant).load()
            own = own_plant.Driver(c, state, factory, scenario, self.problem.pumping is not None)
        spec = equations.SpecEquations(self.problem, scenario, time)
        wires, feeds = Wires(self.problem, scenario, own), Feeds(self.problem, scenario, own)
        truths = Truths(self.problem, scenario, own, count)
        commands, state.inputs.commands = self._table("sim_command", count * len(wires))
        readings, state.readings = self._table("sim_reading", count * len(feeds))
        _wiring = [
            wires.connect(c, state, commands, count),
            feeds.connect(c, state, readings, time, conditions),
        ]
        if isinstance(scenario.kite, SpecKite) or feeds.by_expression:
            foreseen = feeds.foreseen(time, wind, direction)
            _wiring.append(spec.connect(c, state, foreseen, wind, direction))
        states = np.zeros(count)
        if self.problem.is_general:
            states, state.estimates = self._table("states", count)
        if self.problem.pumping or wires.has_drum:  # A winch that is commanded starts at rest.
            conditions["reel_speed"] = 0.0
        if not own:
            preflight.launch(c, state, scenario, self.problem)

        paths: dict[int, Path] = {}
        path_interval = count // _MAX_PATHS if scenario.duration > _LONG_FLIGHT else 0
        path_interval = count // _MAX_STORED_PATHS if self.problem.paths else path_interval
        truth, samples_per_call = state.plant.truth, 1 if own or after_step else _SAMPLES_PER_CALL
        while state.flown < count and not truth.fate:
            if state.path_changed or not paths:
                path = controller.path
                if not paths or state.flown - next(reversed(paths)) >= path_interval:
                    paths[state.flown] = path
                points = np.column_stack([path.states[:, 0], np.unwrap(path.states[:, 1])])
                state.track = self._track(points)
            feeds.ask_plant(state.flown)
            truths.ask_plant(state.flown)
            controller.run(state, min(state.flown + samples_per_call, count))
            if own:
                own.follow(wires.set_points(state.flown - 1))
            progress(state.flown * sample_time)
            if after_step and not after_step(*controller.last_step(state)):
                break
        fate = c.ffi.typeof(f"{self.problem.name}_sim_fate").elements[truth.fate].split("_")[-1]
        if fate == "DIVERGED" and _is_nearly_wound(samples["paid_out"][: state.flown]):
            fate = "WOUND"
        elif fate == "DIVERGED":
            cause = _TOO_STIFF.get(type(scenario.kite), "check the figures in [kite]")
            raise InputError(
                f"the kite's motion could not be integrated after {state.flown * sample_time:g} s: "
                f"{cause}"
            )
        reason = (own.crash_reason if own else None) or _CRASH_REASONS.get(fate)

        flown = slice(state.flown)
        signals, estimates = _columns(samples[flown]), _columns(parameters[flown])
        wind_x, wind_y = conditions["wind_x"][flown], conditions["wind_y"][flown]
        signals |= {"wind": wind[flown], "wind_direction": np.arctan2(wind_y, wind_x)}
        signals["mean_direction"] = direction[flown]
        further = {state.name for state in self.problem.states[2:]}
        signal_readings, measurements = feeds.readings(flown)
        true_signals, from_plant = feeds.truths(signals, time[flown])
        true_measurements = from_plant | spec.measured(feeds.by_expression, flown)
        if isinstance(scenario.kite, SpecKite):
            signals["tension"] = _force_among(self.problem, true_measurements, signals["tension"])
        return Flight(
            *(self.problem, scenario, time[flown], signals, estimates, paths),
            crashed=fate != "FLYING",
            crash_reason=reason,
            readings=signal_readings,
            true_signals=true_signals,
            inputs=wires.sent(flown),
            felt_inputs=wires.felt(flown, signals),
            measurements=measurements,
            true_measurements=true_measurements,
            from_plant=tuple(from_plant),
            states={n: x for n, x in _columns(states[flown]).items() if n in further},
            true_states=truths.of_states(signals, from_plant) | spec.states(flown),
            true_parameters=spec.parameters(flown),
            known=truths.of_constraints(signals),
            plans={
                sample: plan
                for sample, plan in zip(
                    range(0, state.flown, state.plan_interval), plans, strict=False
                )
                if not math.isnan(plan[0, 0])
            },
        )

    def _calls(self, board: Board | None, black_box: bytearray | None) -> Library:
        if board:
            return BoardCalls(self._c, board, black_box)
        if black_box is not None:
            return RecordedCalls(self._c, self.folder, self.manifest, black_box)
        return self._c

    def _make_room_for_plans(self, state: Any, count: int) -> np.ndarray:
        state.plan_interval = max(self.problem.samples(_PLAN_INTERVAL), count // _MAX_PLANS)
        shape = (count // state.plan_interval + 1, self.problem.guidance.horizon + 1, 2)
        plans = np.full(shape, math.nan)
        state.plans = self._c.ffi.cast("double *", plans.ctypes.data)
        return plans

    def _table(self, struct: str, count: int) -> tuple[np.ndarray, Any]:
        """An array of C structs, and a pointer to it that is good while the array lives."""
        ffi, name = self._c.ffi, f"{self.problem.name}_{struct}"
        kinds = {"double": "f8", "float": "f4", "int": "i4", "uint32_t": "u4", "int64_t": "i8"}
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


def _columns(table: np.ndarray) -> dict[str, np.ndarray]:
    return {name: table[name] for name in table.dtype.names or ()}


def _force_among(problem: Problem, measured: dict[str, Array], unknown: Array) -> Array:
    """The spec's own kite pulls what the spec says that its load cell measures."""
    cell = load_cell(problem)
    return measured.get(cell.name, unknown) if cell else unknown


def _is_nearly_wound(paid_out: np.ndarray) -> bool:
    """An elastic line gets too stiff to integrate some metres before it is all reeled in."""
    return bool(paid_out[-1] < _NEARLY_WOUND * paid_out[0])


def _features(folder: pathlib.Path, manifest: Manifest) -> str:
    """A header that tells the loop which calls and outputs the build has. Older ones lack some."""
    name = manifest.problem.name
    try:
        header = (folder / f"{name}.h").read_text("utf-8-sig", "replace")
    except OSError as error:
        raise InputError(f"{folder} cannot be loaded ({error}): build it again") from None
    has = {
        "MODES": f"{name}_set_mode(" in header,
        "PLAN": f"{name}_get_plan(" in header,
        "MORE_STATUS": f"{name}_status more_status;" in header,
        "BOX": f"{name}_box.h" in manifest.files,
        "STATES": manifest.problem.is_general,
        "PUMPING": manifest.problem.pumping is not None,
    }
    return "".join(f"#define KG_SIM_HAS_{what} {int(there)}\n" for what, there in has.items())


def _compiled(folder: pathlib.Path, manifest: Manifest) -> Library:
    name = manifest.problem.name
    texts = {
        prefixed(file.name, name): prefixed(file.read_text(encoding="utf-8"), name)
        for file in sorted(SOURCES.glob("*.[ch]"))
    }
    texts[f"{name}_sim_build.h"] = prefixed(_features(folder, manifest), name)
    texts[f"{name}_sim_equations.h"] = equations.header(manifest.problem)
    headers = "".join(texts[f"{name}_{header}"] for header in _DECLARED)
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        for file, text in texts.items():
            pathlib.Path(scratch, file).write_text(text, encoding="utf-8")
        sources = [str(pathlib.Path(scratch, file)) for file in texts if file.endswith(".c")]
        return open_compiled(folder, manifest, sources, re.sub(r"(?m)^#.*", "", headers))
