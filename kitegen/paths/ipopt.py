"""IPOPT on a problem that is a sum of like stages.

CasADi differentiates one stage, and the whole derivatives are assembled from that. So a flight of
400 points is set up as quickly as one of 40.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from kitegen.errors import ToolError
from kitegen.interface import Array

_CONVERGED = ("Solve_Succeeded", "Solved_To_Acceptable_Level")
_OPTIONS = {
    "print_time": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
    "no_nlp_grad": True,
    "ipopt.print_level": 0,
    "ipopt.sb": "yes",
    "ipopt.option_file_name": "",  # A stray ipopt.opt must not change the result.
    "ipopt.tol": 1e-5,
    "ipopt.constr_viol_tol": 1e-6,
    "ipopt.acceptable_tol": 1e-3,
    "ipopt.acceptable_constr_viol_tol": 1e-6,
    "ipopt.acceptable_iter": 10,
    "ipopt.nlp_scaling_method": "none",
    "ipopt.mu_init": 1e-2,
    "ipopt.honor_original_bounds": "yes",
    "ipopt.mumps_pivot_order": 6,  # QAMD: it has no random choices, and allows for dense rows.
    "ipopt.mumps_permuting_scaling": 0,
    "ipopt.mumps_scaling": 0,
}


@dataclass(frozen=True)
class Stage:
    """Its `variables` are `mixing` times its unknowns.

    Where each nonlinear part has variables of its own, the derivatives take far fewer operations.
    """

    variables: ca.SX
    mixing: ca.DM
    parameters: ca.SX
    cost: ca.SX
    rows: ca.SX


@dataclass(frozen=True)
class Answer:
    unknowns: Array
    rows: Array  # Each stage's, and then the linear ones.
    unknown_multipliers: Array
    row_multipliers: Array
    has_converged: bool


class StagedProblem:
    def __init__(
        self,
        stage: Stage,
        places: np.ndarray,
        linear: Array,
        most_iterations: int,
        on_iteration: Callable[[], None],
    ) -> None:
        """`places[k]` are stage k's unknowns among all, and `linear` are further rows of all."""
        if not ca.has_nlpsol("ipopt"):
            raise ToolError("this CasADi has no IPOPT to search a path with: install PyPI's casadi")
        count, size = len(places), linear.shape[1]
        unknowns = ca.MX.sym("unknowns", size)
        parameters = ca.MX.sym("parameters", stage.parameters.numel() * count)
        entries = list(range(places.size)), places.ravel().tolist()
        choice = ca.DM(ca.Sparsity.triplet(places.size, size, *entries), 1)
        choice = ca.diagcat(*[stage.mixing] * count) @ choice
        given = [ca.reshape(x, -1, count) for x in (choice @ unknowns, parameters)]
        further = ca.sparsify(ca.DM(linear))

        def each(result: ca.SX, *more: tuple[ca.SX, ca.MX]) -> ca.MX:
            symbols = [stage.variables, stage.parameters, *(symbol for symbol, _ in more)]
            function = ca.Function("stage", symbols, [result], {"cse": True})
            return function.map(count)(*given, *(value for _, value in more))

        def diagonal(block: ca.SX, *more: tuple[ca.SX, ca.MX]) -> ca.MX:
            return ca.sparsity_cast(each(block, *more), ca.diagcat(*[block.sparsity()] * count))

        cost = ca.sum2(each(stage.cost))
        rows = ca.vertcat(ca.vec(each(ca.densify(stage.rows))), further @ unknowns)
        gradient = choice.T @ ca.vec(each(ca.gradient(stage.cost, stage.variables)))
        jacobian = ca.vertcat(diagonal(ca.jacobian(stage.rows, stage.variables)) @ choice, further)
        weight, multipliers = ca.MX.sym("weight"), ca.MX.sym("multipliers", rows.numel())
        own_weight, own = ca.SX.sym("weight"), ca.SX.sym("multipliers", stage.rows.numel())
        block = ca.hessian(own_weight * stage.cost + ca.dot(own, stage.rows), stage.variables)[0]
        of_stages = ca.reshape(multipliers[: own.numel() * count], -1, count)
        hessian = choice.T @ diagonal(block, (own_weight, weight), (own, of_stages)) @ choice

        both = [unknowns, parameters]
        self._watcher = _Watcher(on_iteration)
        options = _OPTIONS | {
            "ipopt.max_iter": most_iterations,
            "iteration_callback": self._watcher,
            "grad_f": ca.Function("grad_f", both, [cost, ca.densify(gradient)]),
            "jac_g": ca.Function("jac_g", both, [rows, jacobian]),
            "hess_lag": ca.Function("hess_lag", [*both, weight, multipliers], [ca.triu(hessian)]),
        }
        problem = {"x": unknowns, "p": parameters, "f": cost, "g": rows}
        self._solver = ca.nlpsol("search", "ipopt", problem, options)

    def solve(
        self,
        guess: Array,
        parameters: Array,
        bounds: tuple[Array, Array],
        row_bounds: tuple[Array, Array],
    ) -> Answer:
        limits = dict(zip(("lbx", "ubx", "lbg", "ubg"), (*bounds, *row_bounds), strict=True))
        found = self._solver(x0=guess, p=parameters.ravel(), **limits)
        status = self._solver.stats()["return_status"]
        if status in ("User_Requested_Stop", "NonIpopt_Exception_Thrown"):
            raise KeyboardInterrupt  # CasADi catches it, and only stops the solver.
        arrays = (np.array(found[name]).ravel() for name in ("x", "g", "lam_x", "lam_g"))
        unknowns, rows, of_unknowns, of_rows = arrays
        return Answer(unknowns, rows, of_unknowns, of_rows, status in _CONVERGED)


class _Watcher(ca.Callback):
    def __init__(self, on_iteration: Callable[[], None]) -> None:
        super().__init__()
        self._on_iteration = on_iteration
        self.construct("watcher", {})

    def get_n_in(self) -> int:
        return int(ca.nlpsol_n_out())

    def get_sparsity_in(self, _: int) -> ca.Sparsity:
        return ca.Sparsity(0, 0)

    def eval(self, _: Any) -> list[int]:
        try:
            self._on_iteration()
        except KeyboardInterrupt:
            return [1]
        return [0]
