"""The guidance problem as a parametric QP for CasADi's solvers."""

import copy
import dataclasses
from typing import Any

import casadi as ca
import numpy as np

from kitegen.errors import ToolError
from kitegen.export.casadi_stages import request_numbers, request_symbols
from kitegen.export.schemes import exporting_for
from kitegen.interface import Array, guidance_request
from kitegen.ir.problem import Problem

# An interior point stays off a limit that barely binds by the root of its tolerance.
IPOPT_OPTIONS: dict[str, Any] = {
    "print_time": False,
    "calc_lam_p": False,
    "no_nlp_grad": True,
    "ipopt.print_level": 0,
    "ipopt.sb": "yes",
    "ipopt.option_file_name": "",
    "ipopt.tol": 1e-9,
    "ipopt.compl_inf_tol": 1e-16,
    "ipopt.bound_relax_factor": 0.0,
    "ipopt.hessian_constant": "yes",
    "ipopt.jac_c_constant": "yes",
    "ipopt.jac_d_constant": "yes",
}


class CasadiGuidance:
    """The QP of `solve_guidance`, with every stage's state and every slack as an unknown.

    A `request` is the keyword arguments of `solve_guidance`. Parameters that it leaves out are the
    spec's.

    Attributes:
        qp: `x`, `p`, `f` and `g`, for `casadi.nlpsol` or `casadi.qpsol`. `x` is the commands, stage
            by stage, then the states' deviations, then the slacks. `p` is a request's numbers.
        stages: For a solver that takes a QP stage by stage, such as acados: a function from `p` to
            `dx0`, `nominal`, `A`, `B`, `values`, `gradients`, `previous`, `lowest`, `highest`,
            `max_change` and `held`. The matrices of the stages stand side by side.
        weights: (rows, horizon). The cost is the sum of weight times squared distance of each row
            from its `row_bounds`.
        row_bounds: (rows, 2). The costs come first, and have the bounds zero and zero.
        ipopt_options: Those that `solve` uses.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, horizon = problem, problem.guidance.horizon
        self.ipopt_options = dict(IPOPT_OPTIONS)
        self._solver: tuple[dict[str, Any], ca.Function] | None = None
        self.weights = np.array(
            [[row.weight] * (horizon - 1) + [row.terminal_weight] for row in problem.rows]
        )
        self.row_bounds = np.array(problem.row_bounds)

        scheme = exporting_for(problem)
        given = request_symbols(problem, scheme.request)
        stages = scheme.stages(problem, given)
        parts = {field.name: getattr(stages, field.name) for field in dataclasses.fields(stages)}
        p = ca.veccat(*given.values())
        self.stages = ca.Function("stages", [p], list(parts.values()), ["p"], list(parts))
        self.qp = self._posed()

    def __repr__(self) -> str:
        unknowns, rows = (self.qp[name].numel() for name in "xg")
        return f"<CasadiGuidance of {self._problem.name}: {unknowns} unknowns, {rows} constraints>"

    def __reduce__(self) -> tuple[Any, ...]:
        """CasADi's symbols cannot be pickled, so the problem is posed again."""
        return CasadiGuidance, (self._problem,), {"ipopt_options": self.ipopt_options}

    def arguments(self, **request: Any) -> dict[str, Array]:
        """`p`, `x0`, `lbx`, `ubx`, `lbg` and `ubg`: what a solver of `qp` is called with."""
        problem, horizon = self._problem, self._problem.guidance.horizon
        numbers = request_numbers(problem, guidance_request(problem, problem.defaults, **request))
        p = np.concatenate([part.ravel("F") for part in numbers.values()])
        s = {name: value.full() for name, value in self.stages(p=p).items()}

        # A command with no choice is fixed by its bounds alone, so that no constraints coincide.
        is_stuck = (s["max_change"] <= 0) | (s["lowest"] >= s["highest"])
        is_fixed = is_stuck | (np.arange(horizon) < s["held"])
        fixed = np.where(is_stuck, s["previous"], s["nominal"])
        lowest, highest = (np.where(is_fixed, fixed, s[x]) for x in ("lowest", "highest"))
        change = np.where(is_fixed, np.inf, s["max_change"]).ravel("F")
        free = np.full(self.qp["x"].numel() - lowest.size, np.inf)
        dynamics = np.zeros(problem.guidance_states * horizon)
        soft = np.tile(self.row_bounds[len(problem.guidance.costs) :].T, horizon)
        return {
            "p": p,
            "x0": np.r_[s["nominal"].ravel("F"), np.zeros(len(free))],
            "lbx": np.r_[lowest.ravel("F"), -free],
            "ubx": np.r_[highest.ravel("F"), free],
            "lbg": np.r_[dynamics, -change, soft[0]],
            "ubg": np.r_[dynamics, change, soft[1]],
        }

    def commands(self, x: Any) -> Array:
        """The commands in a solution's `x`, in the shape that `solve_guidance` gives them."""
        shape = self._problem.plan_shape
        return np.asarray(x, float).ravel()[: np.prod(shape)].reshape(shape, order="F")

    def solve(self, **request: Any) -> Array:
        """The optimal commands, by the IPOPT that comes with CasADi.

        Raises:
            ToolError: IPOPT has not converged.
        """
        ipopt = self._ipopt()
        solution = ipopt(**self.arguments(**request))
        if not (stats := ipopt.stats())["success"]:
            raise ToolError(f"IPOPT ended with {stats['return_status']}")
        return self.commands(solution["x"])

    def _ipopt(self) -> ca.Function:
        """It is made once, and again if the options have changed."""
        if self._solver is None or self._solver[0] != self.ipopt_options:
            options = copy.deepcopy(self.ipopt_options)
            self._solver = options, ca.nlpsol("guidance", "ipopt", self.qp, options)
        return self._solver[1]

    def _posed(self) -> dict[str, ca.MX]:
        problem, horizon = self._problem, self._problem.guidance.horizon
        costs, p = len(problem.guidance.costs), ca.MX.sym("p", self.stages.numel_in(0))
        s = self.stages(p=p)
        commands = ca.MX.sym("commands", 1 + len(problem.inputs), horizon)
        states = ca.MX.sym("dx", problem.guidance_states, horizon)
        slacks = ca.MX.sym("slacks", len(problem.guidance.constraints), horizon)

        def each_stage(matrices: ca.MX, columns: ca.MX) -> ca.MX:
            pairs = zip(ca.horzsplit(matrices, columns.size1()), ca.horzsplit(columns), strict=True)
            return ca.horzcat(*(matrix @ column for matrix, column in pairs))

        du, before = commands - s["nominal"], ca.horzcat(s["dx0"], states)[:, :horizon]
        gaps = each_stage(s["A"], before) + each_stage(s["B"], du) - states
        rows = s["values"] + each_stage(s["gradients"], ca.vertcat(states, du))
        changes = commands - ca.horzcat(s["previous"], commands)[:, :horizon]
        return {
            "x": ca.veccat(commands, states, slacks),
            "p": p,
            "f": ca.dot(ca.DM(self.weights), ca.vertcat(rows[:costs, :], slacks) ** 2),
            "g": ca.veccat(gaps, changes, rows[costs:, :] + slacks),
        }
