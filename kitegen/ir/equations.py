"""A problem's equations and all their derivatives, as CasADi expressions."""

from collections.abc import Mapping

import casadi as ca
import numpy as np

from kitegen.ir.integration import sampled_rate
from kitegen.ir.problem import (
    COMMAND,
    HEADING,
    LINE_LENGTH,
    NOMINAL_LENGTH,
    STEERING,
    TURN_CHANGE,
    Cost,
    Problem,
)


def wish_of(problem: Problem, symbols: Mapping[str, ca.SX]) -> ca.SX:
    return ca.vertcat(*(graph.to_casadi(symbols) for graph in problem.wishes))


def schedule_of(problem: Problem, symbols: Mapping[str, ca.SX]) -> ca.SX:
    schedule = problem.steering.schedule
    return ca.SX(1) if schedule is None else schedule.to_casadi(symbols)


class Equations:
    def __init__(
        self, problem: Problem, steering: ca.SX | float = 0.0, has_signals: bool = False
    ) -> None:
        """Without `has_signals`, each signal stands at its nominal value."""
        state_names = [state.name for state in problem.states]
        parameter_names = [parameter.name for parameter in problem.parameters]
        names = [*state_names, *parameter_names, HEADING, LINE_LENGTH, COMMAND, TURN_CHANGE]
        names += [name for u in problem.inputs for name in (u.command, u.change)]
        self.symbols = symbols = {name: ca.SX.sym(name) for name in names}
        symbols |= {NOMINAL_LENGTH: ca.SX(problem.line_length), STEERING: ca.SX(steering)}
        measured = {s.name: ca.SX.sym(s.name) for s in problem.signals if has_signals}
        symbols |= {s.name: ca.SX(s.nominal) for s in problem.signals} | measured
        symbols |= {u.name: ca.SX(u.nominal) for u in problem.inputs}

        self.state = ca.vertcat(*(symbols[name] for name in state_names))
        self.heading = symbols[HEADING]
        self.parameters = ca.vertcat(ca.SX(0, 1), *(symbols[name] for name in parameter_names))
        # Where the line length is a state, nothing depends on the one among the conditions.
        is_state = problem.line_state is not None
        self.line_length = ca.SX.sym(LINE_LENGTH) if is_state else symbols[LINE_LENGTH]
        self.signals = ca.vertcat(ca.SX(0, 1), *measured.values())
        self.wish, self.schedule = wish_of(problem, symbols), schedule_of(problem, symbols)

        written = problem.dynamics.to_casadi(symbols)
        self.rate = sampled_rate(self.state, written, problem.stiffness, problem.sample_time)
        self.next_state = self.state + problem.sample_time * self.rate  # Forward Euler.
        self.a = ca.jacobian(self.next_state, self.state)
        self.b = ca.jacobian(self.next_state, self.heading)

        # How the rates depend on the parameters that are identified, through further states too.
        chosen = ca.sparsify(ca.DM(np.diag([float(p.identify) for p in problem.parameters])))
        self.rate_by_parameters = ca.jacobian(self.rate, self.parameters) @ chosen
        self.rate_by_further = ca.jacobian(self.rate, self.state)[:, 2:]
        is_linear = len(state_names) == 2 and not any(
            ca.depends_on(self.rate_by_parameters, symbols[p.name])
            for p in problem.parameters
            if p.identify
        )
        self.fit_iterations = 1 if is_linear else 6

        # A row is a cost's distance from its target, or a constrained expression.
        expressions = ca.vertcat(*(row.expression.to_casadi(symbols) for row in problem.rows))
        self.row_gradients = ca.jacobian(expressions, ca.vertcat(self.state, self.heading))
        self.row_values = ca.SX(expressions)
        for index, row in enumerate(problem.rows):
            if isinstance(row, Cost):
                value = 0 if row.target is None else expressions[index] - row.target
                self.row_values[index] = value
