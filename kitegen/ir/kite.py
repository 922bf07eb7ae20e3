"""The kite as a spec states it, with no controller about it."""

import math

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from kitegen.ir.graph import Graph
from kitegen.ir.problem import HEADING, LINE_LENGTH, NOMINAL_LENGTH, STEERING, Problem
from kitegen.ir.steering import CALM, SteeringEquations, condition_symbols
from kitegen.ir.tables import Array

_SETTLING_STEP, _SETTLING_STEPS = 0.25, 40  # s, and how many


class KiteEquations:
    """For a problem that plans the steering.

    `motion` is the states and the heading. `steering` is the actuator's position one delay ago, and
    `inputs` are what the kite feels of the further ones, all in the spec's own units. `conditions`
    are the parameters, the line length and the signals; where the line length is a state, nothing
    depends on the one among them.
    """

    def __init__(self, problem: Problem) -> None:
        self._eq = eq = SteeringEquations(problem, is_aloft=False)
        self.motion, self.conditions = eq.motion, eq.conditions
        self.nominal_conditions = problem.condition_values()
        self.steering = ca.SX.sym("(position)")
        self.inputs = ca.vertcat(ca.SX(0, 1), *(ca.SX.sym(u.name) for u in problem.inputs))
        shares = ((self.inputs[j] - u.nominal) / u.scale for j, u in enumerate(problem.inputs))
        self._controls = ca.vertcat(eq.symbols["gain"] * self.steering, *shares)
        self.rate, self.measured = self._plain(eq.rate), self._plain(eq.measured)

    def value_of(self, graph: Graph) -> ca.SX:
        """An expression of the spec's, such as a constraint's."""
        return self._plain(graph.to_casadi(self._eq.symbols))

    def _plain(self, expression: ca.SX) -> ca.SX:
        given = ca.vertcat(self._eq.controls, self._eq.disturbance)
        return ca.substitute(expression, given, ca.vertcat(self._controls, *CALM))


class Cruise:
    """A kite at the figure's centre, whose further states have had some seconds to settle.

    It gives the typical size of an expression, also while a problem has no turn law yet.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._state = ca.vertcat(*(ca.SX.sym(state.name) for state in problem.states))
        self._given = ca.SX.sym("given", 2 + len(problem.inputs))
        known = zip(condition_symbols(problem), problem.condition_values(), strict=True)
        self._symbols = {name: ca.SX(value) for name, value in known}
        self._symbols |= dict.fromkeys((LINE_LENGTH, NOMINAL_LENGTH), ca.SX(problem.line_length))
        names = [*(s.name for s in problem.states), HEADING, STEERING]
        names += [u.name for u in problem.inputs]
        self._symbols |= zip(names, ca.vertcat(self._state, self._given).elements(), strict=True)
        rate = problem.dynamics.to_casadi(self._symbols)
        self._rates = ca.Function(
            "rates", [self._state, self._given], [rate, ca.jacobian(rate, self._state)]
        )

    def value(
        self,
        graph: Graph,
        steering: float = 0.0,
        heading: float = math.pi / 2,
        inputs: ArrayLike | None = None,
    ) -> float:
        """`steering` is a share of the actuator's travel."""
        usual = [u.nominal for u in self._problem.inputs]
        given = np.r_[heading, steering, usual if inputs is None else inputs]
        at = ca.Function("value", [self._state, self._given], [graph.to_casadi(self._symbols)])
        return float(at(self._settled(given), given))

    def speed(self, heading: float) -> float:
        """Across the sky, in rad/s, with no steering."""
        given = np.r_[heading, 0.0, [u.nominal for u in self._problem.inputs]]
        state = self._settled(given)
        theta_rate, phi_rate = self._rates(state, given)[0].elements()[:2]
        return math.hypot(theta_rate, phi_rate * math.cos(state[0]))

    def _settled(self, given: Array) -> Array:
        """By implicit Euler steps, since a state may be fast."""
        state = np.array(self._problem.initial_state)
        free = [i for i in range(2, len(state)) if i != self._problem.line_state]
        for _ in range(_SETTLING_STEPS if free else 0):
            rate, slopes = (x.full() for x in self._rates(state, given))
            if not (np.isfinite(rate).all() and np.isfinite(slopes).all()):
                break
            # A state that still grows by itself is stepped as if it did not.
            slopes = slopes[np.ix_(free, free)]
            slopes -= np.diag(slopes.diagonal().clip(0))
            system = np.eye(len(free)) / _SETTLING_STEP - slopes
            state[free] += np.linalg.lstsq(system, rate[free, 0], rcond=None)[0]
        return state
