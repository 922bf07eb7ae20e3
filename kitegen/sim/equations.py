"""The spec's own equations in a flight: as the plant, or for measurements on another plant.

The C keeps one array of values for them: the states, the heading, the steering, the further inputs,
the parameters, the line length and the signals.
"""

import functools
from typing import Any

import numpy as np

from kitegen.bindings.library import Library
from kitegen.codegen.kite import KiteModel, Printed
from kitegen.codegen.precision import REAL_TYPES
from kitegen.errors import InputError, unknown
from kitegen.interface import Array
from kitegen.ir.problem import HEADING, LINE_LENGTH, STEERING, Problem
from kitegen.ir.stored_path import wind_direction
from kitegen.sim import world
from kitegen.sim.kites import SpecKite
from kitegen.sim.limits import CASADI_LOCK
from kitegen.sim.scenario import Scenario

_LONGEST_STEP, _SHORTEST_STEP = 0.01, 1e-5  # s, of the integration
_ELSEWHERE = {LINE_LENGTH: "line.length", "lag": "actuator.lag"}  # The keys that set these.
_wind_direction = functools.lru_cache(4)(wind_direction)
_model_of = functools.lru_cache(4)(KiteModel)


def header(problem: Problem) -> str:
    """The text of kg_sim_equations.h. Its functions are empty for the paper's scheme."""
    names, printed = _names(problem), Printed("", "", {})
    if problem.plans_steering:
        places = [f"values[{i}]" for i in range(len(names))]
        with CASADI_LOCK:
            printed = _model_of(problem).printed(places, REAL_TYPES["double"], "double", ["values"])
    literal = REAL_TYPES["double"].literal
    lines = [
        "#include <math.h>",
        f"#define SPEC_MOTION {len(problem.states) + 1}",
        f"#define SPEC_LINE_AT {names.index(LINE_LENGTH)}",
        f"#define SPEC_CENTRE_HEADING {literal(problem.figure.centre_heading)}",
    ]
    for name, values in printed.tables.items():
        lines.append(f"static const double {name}[] = {{{', '.join(map(literal, values))}}};")
    for result, body in (("rate", printed.rate), ("measured", printed.measured)):
        lines += [f"static void spec_{result}(const double values[], double {result}[])", "{"]
        lines += [f"    (void)values, (void){result};", body, "}"]
    return "\n".join([*lines, ""])


def _names(problem: Problem) -> list[str]:
    """Where the line length is a state, its name stands twice, and the first place counts."""
    return [
        *(state.name for state in problem.states),
        *(HEADING, STEERING, *(each.name for each in problem.inputs)),
        *(*problem.defaults, LINE_LENGTH, *(signal.name for signal in problem.signals)),
    ]


class SpecEquations:
    """`script` has what the scenario changes in flight, by name, with a value for each sample."""

    def __init__(self, problem: Problem, scenario: Scenario, time: Array) -> None:
        self._problem, self._scenario, self._time = problem, scenario, time
        self._names = _names(problem)
        self._kite = scenario.kite if isinstance(scenario.kite, SpecKite) else None
        self._further = [s.name for s in problem.states[2:] if s.name != LINE_LENGTH]
        self._start: dict[str, float] = {}
        self._script: dict[str, Array] = {}
        if self._kite:
            self._check(self._kite)

    def connect(
        self, c: Library, state: Any, signals: dict[str, Array], speed: Array, direction: Array
    ) -> object:
        """`signals` are true values, in a wind of that speed and direction.

        The C points into the result, so keep that alive.
        """
        problem, count = self._problem, len(self._time)
        if self._kite:
            self._follow(self._kite, speed, direction)
        self._script |= signals
        self._start |= {name: float(values[0]) for name, values in self._script.items()}
        with CASADI_LOCK:
            model = _model_of(problem)
            nominal = zip(self._names, model.nominal_values(), strict=True)
            start = [self._start.get(name, value) for name, value in nominal]
            longest_step = model.longest_step(start)
        changing = {name: values for name, values in self._script.items() if np.ptp(values)}
        script = np.reshape([*changing.values()], (len(changing), count)).T.copy()
        self._states = np.zeros((count, len(problem.states)))
        self._measured = np.zeros((count, len(problem.measurements)))
        values = c.ffi.new("double[]", start)
        places = c.ffi.new("int[]", [self._names.index(name) for name in changing])
        motion = self._names[: len(problem.states) + 1]
        is_prescribed = c.ffi.new("bool[]", [name in self._script for name in motion])
        state.equations = {
            "values": values,
            "steering_at": len(motion),
            "line_at": self._names.index(LINE_LENGTH),
            "scripted_at": places,
            "scripted_count": len(changing),
            "script": c.ffi.cast("double *", script.ctypes.data),
            "state_count": len(problem.states),
            "measurement_count": len(problem.measurements),
            "states": c.ffi.cast("double *", self._states.ctypes.data),
            "measured": c.ffi.cast("double *", self._measured.ctypes.data),
        }
        if self._kite:
            state.plant.kite.spec = {
                "delay": start[self._names.index("delay")],
                "longest_step": min(max(longest_step, _SHORTEST_STEP), _LONGEST_STEP),
                "values": values,
                "is_prescribed": is_prescribed,
            }
        return values, places, is_prescribed, script

    def measured(self, names: list[str], flown: slice) -> dict[str, Array]:
        """The values of these measurements' expressions."""
        every = enumerate(each.name for each in self._problem.measurements)
        return {name: self._measured[flown, i] for i, name in every if name in names}

    def states(self, flown: slice) -> dict[str, Array]:
        """The true further states, if the spec's kite is the plant."""
        further = [*enumerate(self._problem.states)][2:] if self._kite else []
        return {state.name: self._states[flown, i] for i, state in further}

    def parameters(self, flown: slice) -> dict[str, Array]:
        """The true parameters of the spec's kite, if that is the plant. Settings are not its."""
        if not self._kite:
            return {}
        settings = set(self._problem.settings) - self._start.keys()
        values = self._problem.defaults | self._start
        return {
            name: np.broadcast_to(self._script.get(name, values[name]), len(self._time))[flown]
            for name in self._problem.defaults
            if name not in settings
        }

    def _follow(self, kite: SpecKite, speed: Array, direction: Array) -> None:
        problem = self._problem
        with CASADI_LOCK:
            name = _wind_direction(problem)
        if name in problem.compass:
            self._script[name] = direction
        elif name and direction.any():
            usual = problem.nominal | {state.name: state.initial for state in problem.states}
            self._script[name] = usual[name] + direction
        if kite.wind:
            self._script[kite.wind] = speed
        for name, given in (kite.parameters | kite.states).items():
            if isinstance(given, list) or name in kite.parameters:
                self._script[name] = world.joined(given, self._time)
            else:
                self._start[name] = given

    def _check(self, kite: SpecKite) -> None:
        problem = self._problem
        if not problem.plans_steering:
            raise InputError(
                'kite.model = "spec" needs a spec that plans the steering: for this one, '
                "--like-spec flies a kinematic kite"
            )
        tables = {"parameters": [*problem.defaults], "states": self._further}
        for table, names in tables.items():
            for name in getattr(kite, table):
                if name in _ELSEWHERE:
                    raise InputError(f"in place of kite.{table}.{name}, set {_ELSEWHERE[name]}")
                if name not in names:
                    what = "parameter" if table == "parameters" else "further state"
                    lacks = f"{name!r} is unknown: this spec has no {what} to set"
                    found = unknown(what, name, names) if names else lacks
                    raise InputError(f"in [kite.{table}], {found}")
        delay = kite.parameters.get("delay", 0.0)
        if isinstance(delay, list) or delay < 0:
            raise InputError("kite.parameters.delay must be one number of seconds, not below 0")
        winds = [p.name for p in problem.parameters] + [s.name for s in problem.signals]
        winds += self._further
        if kite.wind is not None and kite.wind not in winds:
            found = unknown("parameter, signal or state", kite.wind, winds)
            raise InputError(f"in kite.wind, {found}")
        if kite.wind in (*kite.parameters, *kite.states):
            raise InputError(f"kite.wind makes {kite.wind} follow the wind, so it takes no value")
