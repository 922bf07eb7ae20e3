"""A spec's kite as CasADi functions, in the spec's own names and units."""

from collections.abc import Mapping
from dataclasses import dataclass

import casadi as ca

from kitegen.ir.equations import Equations
from kitegen.ir.problem import HEADING, LINE_LENGTH, Problem
from kitegen.ir.steering import CALM, SteeringEquations, condition_symbols


@dataclass(frozen=True, repr=False)
class CasadiModel:
    """The kite's equations in continuous time, with no disturbance.

    An input is what the kite feels: the delay and the actuator's lag lie before it.

    Attributes:
        states: The names of the entries of `x`. Where the steering is planned, the heading is last.
        inputs: Those of `u`: the heading, or else the steering and any further inputs.
        parameters: Those of `p`, with their nominal values: parameters, line length and signals.
        outputs: The names of the spec's measurements, which are the entries of `y`.
        dynamics: The function `(x, u, p) -> xdot`.
        measurements: The function `(x, u, p) -> y`.
    """

    states: tuple[str, ...]
    inputs: tuple[str, ...]
    parameters: Mapping[str, float]
    outputs: tuple[str, ...]
    dynamics: ca.Function
    measurements: ca.Function

    def __repr__(self) -> str:
        return f"<CasadiModel: states {', '.join(self.states)}; inputs {', '.join(self.inputs)}>"


def heading_model(problem: Problem) -> CasadiModel:
    eq = Equations(problem, has_signals=True)
    names = [*(p.name for p in problem.parameters), LINE_LENGTH, *(s.name for s in problem.signals)]
    given = {name: eq.symbols[name] for name in names}
    states = {state.name: eq.symbols[state.name] for state in problem.states}
    return _model(problem, states, {HEADING: eq.heading}, given, eq.rate, ca.SX(0, 1))


def steering_model(problem: Problem) -> CasadiModel:
    eq = SteeringEquations(problem, is_aloft=False)
    inputs = {name: ca.SX.sym(name) for name in ("steering", *(u.name for u in problem.inputs))}
    shares = ((inputs[u.name] - u.nominal) / u.scale for u in problem.inputs)
    controls = ca.vertcat(eq.symbols["gain"] * inputs["steering"], *shares)
    rate, measured = ca.substitute(
        [eq.rate, eq.measured], [eq.controls, eq.disturbance], [controls, ca.SX(CALM)]
    )
    states = {name: eq.symbols[name] for name in (*(s.name for s in problem.states), HEADING)}
    given = {n: eq.symbols[n] for n in condition_symbols(problem) if n in problem.nominal}
    return _model(problem, states, inputs, given, rate, measured)


def _model(
    problem: Problem,
    states: Mapping[str, ca.SX],
    inputs: Mapping[str, ca.SX],
    given: Mapping[str, ca.SX],
    rate: ca.SX,
    measured: ca.SX,
) -> CasadiModel:
    arguments = [ca.vertcat(*part.values()) for part in (states, inputs, given)]
    return CasadiModel(
        states=tuple(states),
        inputs=tuple(inputs),
        parameters={name: problem.nominal[name] for name in given},
        outputs=tuple(measurement.name for measurement in problem.measurements),
        dynamics=ca.Function("dynamics", arguments, [ca.densify(rate)], list("xup"), ["xdot"]),
        measurements=ca.Function("measurements", arguments, [measured], list("xup"), ["y"]),
    )
