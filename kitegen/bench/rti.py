"""acados's own real-time iteration, on the whole nonlinear problem of several inputs.

It gets our discrete model and our slopes of it, with the fewest states, and starts from our
roll-out. So one iteration has the same answer as one of our plans.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np

from kitegen.acados import generate, installation
from kitegen.bench.harness import Pass, time_requests
from kitegen.bindings.library import Library
from kitegen.codegen.recipe import Generated
from kitegen.codegen.steering import lean_states
from kitegen.contract.constants.common import SCALED_COMMAND_WEIGHT
from kitegen.errors import ToolError
from kitegen.interface import Array, SteeringRequest
from kitegen.ir.problem import COMMAND, Problem
from kitegen.ir.steering import SteeringEquations
from kitegen.reference.steering.guidance.guidance import rollout_of
from kitegen.reference.steering.model import Disturbance, SteeringModel

_SCRIPT = Path(generate.__file__).with_name("child_nonlinear.py")
_FAR = 3.0  # A missing bound is put this many times a row's size away: huge ones slow HPIPM down.


class NonlinearProblem:
    """The state is the last commands and the states that matter, and the control their changes.

    A node has the rows of the stage that ends there. Only the costs on changes are those of the
    stage that starts there, so that no row needs the dynamics.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._lean = problem, lean_states(problem)
        self._model, eq = SteeringModel(problem), SteeringEquations(problem)
        inputs, point, costs = eq.commands.numel(), eq.point.numel(), len(problem.guidance.costs)
        state, control = ca.SX.sym("x", len(self._lean)), ca.SX.sym("u", inputs)
        nominal, aim = ca.SX.sym("nominal", point), ca.SX.sym("aim", point)
        aim_change, next_change = (ca.SX.sym(name, inputs) for name in ("change", "next_change"))
        parameters = eq.conditions, eq.disturbance, nominal, aim, aim_change, next_change
        given = [state, control, ca.vertcat(*parameters)]

        z = ca.vertcat(eq.planned, eq.commands)
        at_node = ca.vertcat(nominal, ca.SX.zeros(2 * inputs))
        at_node[self._lean] = state
        at_node[point - inputs + 1 : point] = state[1:inputs]
        in_stage = ca.vertcat(at_node[:-inputs], state[:inputs] + control)

        following, a, b = eq.planned_stage()
        slopes = ca.vertcat(ca.horzcat(a, b), ca.jacobian(eq.commands, z))[self._lean, :]
        slopes = slopes @ ca.evalf(ca.jacobian(in_stage, ca.vertcat(control, state)))
        step = [ca.vertcat(following, eq.commands)[self._lean], slopes.T]
        self._dynamics = ca.Function("dynamics", given, ca.substitute(step, [z], [in_stage]))

        values, gradients = eq.rows(aim, aim_change)
        angles = eq.planned[:2]
        with_aim = gradients[:costs, :2] - ca.jacobian(values[:costs], angles)
        values[:costs] += with_aim @ (angles - nominal[:2])
        self._on_changes = [i for i in range(costs) if ca.depends_on(values[i], eq.planned[point:])]
        self._on_states = [i for i in range(costs) if i not in self._on_changes]
        ahead = ca.substitute(eq.rows(aim, next_change)[0][self._on_changes], eq.planned, following)
        ahead, here = ca.substitute(ahead, z, in_stage), ca.substitute(values, z, at_node)
        rows = [ca.vertcat(here[self._on_states], ahead), here[self._on_states], here[costs:]]
        self._rows = ca.Function("rows", given, rows)

    def generated(self) -> Generated:
        name, sizes = self._problem.name, generate.sizes_of(self._problem)
        arguments = {key: sizes[key] for key in ("horizon", "blocks", "cap")} | {
            "name": f"{name}_rti",
            "dynamics": self._dynamics.serialize(),
            "rows": self._rows.serialize(),
        }
        return generate.generated_by(_SCRIPT, arguments, name, installation.bundled())

    def posed(self, requests: Sequence[SteeringRequest]) -> tuple[Array, Array, int]:
        """The first three arguments of kg_time_rti."""
        nodes, parameters = zip(*map(self._nodes, requests), strict=True)
        return np.array(nodes), np.array(parameters), len(self._on_states)

    def _nodes(self, request: SteeringRequest) -> tuple[Array, Array]:
        problem, flown = self._problem, rollout_of(self._model, request)
        horizon, costs = problem.guidance.horizon, len(problem.guidance.costs)
        previous, lowest, highest, most, held = np.transpose(
            [(x.previous, x.lowest, x.highest, x.max_change, x.held) for x in flown.each_limits]
        )
        commands = np.vstack([previous, flown.commands.T])
        states = np.vstack([np.r_[request.start, 0 * previous], flown.states])
        changes = np.diff(commands, axis=0, append=commands[-1:])
        is_held = np.arange(horizon + 1)[:, None] < held

        values = flown.stages(request.path_states).values[[0, *range(horizon)], costs:]
        lower, upper = np.transpose(problem.row_bounds[costs:])
        far = _FAR * (1 + np.abs(values))
        nodes = [
            *(np.c_[states, commands][:, self._lean], changes),
            *(np.where(is_held, changes, way * most) for way in (-1, 1)),
            *(np.tile(bound, (horizon + 1, 1)) for bound in (lowest, highest)),
            np.maximum(lower, np.minimum(values, upper) - far),
            np.minimum(upper, np.maximum(values, lower) + far),
            self._weights(),
        ]
        conditions = [*request.parameters.values(), request.line_length, *request.signals]
        disturbance = Disturbance.requested(request.speed_ratio, request.drift, *request.aloft)
        aims, controls = request.path_states, request.path_states[:, -len(previous) :]
        parameters = [
            np.tile(conditions, (horizon + 1, 1)),
            disturbance.fading(horizon + 1, problem.guidance.step),
            *(states[:, : len(request.start)], aims),
            np.diff(controls, axis=0, prepend=controls[:1]),
            np.diff(controls, axis=0, append=controls[-1:]),
        ]
        return np.hstack(nodes), np.hstack(parameters)

    def _weights(self) -> Array:
        rows, costs = self._problem.rows, len(self._problem.guidance.costs)
        order = [*self._on_states, *self._on_changes, *range(costs, len(rows))]
        weights = np.tile([rows[i].weight for i in order], (self._problem.guidance.horizon + 1, 1))
        weights[-1] = [rows[i].terminal_weight for i in order]
        changes = slice(len(self._on_states), costs)
        weights[-2, changes] = weights[-1, changes]
        command_weight = sum(
            row.weight for row in rows[:costs] if row.expression.is_symbol(COMMAND)
        )
        return weights * (SCALED_COMMAND_WEIGHT / command_weight)


@dataclass(frozen=True)
class RealTimeIteration:
    """On the first problems of those that are posed: as many as it is given rows."""

    posed: tuple[Array, Array, int]
    barrier: float
    gap: float
    warm: bool = True

    def __call__(self, c: Library, rows: Array) -> Pass:
        nodes, parameters, terminal_costs = self.posed
        node_type = c.ffi.typeof(c.new("rti_node[]", 1))
        given = c.ffi.from_buffer(node_type, nodes), c.ffi.from_buffer("double[]", parameters)

        def call(guidance: Any, requests: Any, count: int, results: Any) -> None:
            if not c.time_rti(*given, terminal_costs, self.barrier, self.gap, count, results):
                raise ToolError("acados's real-time iteration could not be set up")

        return time_requests(c, rows, call)
