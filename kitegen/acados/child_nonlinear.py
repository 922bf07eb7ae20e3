"""Has acados generate its real-time iteration for a nonlinear problem. A script, as child.py is.

Every bound and weight is a placeholder: see bench/c/kg_rti.c.
"""

import json
import sys
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np
from acados_template import AcadosOcp
from child import choose_method, fill, generate


def describe(name: str, rows: ca.Function, horizon: int, blocks: int, cap: int) -> Any:
    """`rows` gives the costs, the terminal costs and the constraints, of (x, u, p)."""
    ocp, (x, u, p) = AcadosOcp(), rows.sx_in()
    costs, terminal, constraints = rows(x, u, p)
    fill(ocp.model, "", name=name, x=x, u=u, p=p, disc_dyn_expr=x)
    ocp.parameter_values = np.zeros(p.numel())
    each, bound, ones = np.arange(u.numel()), np.ones(u.numel()), np.ones(constraints.numel())
    fill(ocp.constraints, "", x0=np.zeros(x.numel()), idxbu=each, lbu=-bound, ubu=bound)
    for node, own in (("", costs), ("_e", terminal)):
        fill(ocp.model, node, cost_y_expr=own, con_h_expr=constraints)
        fill(ocp.cost, node, cost_type="NONLINEAR_LS", W=np.eye(own.numel()))
        fill(ocp.cost, node, yref=np.zeros(own.numel()), Zl=ones, Zu=ones, zl=0 * ones, zu=0 * ones)
        fill(ocp.constraints, node, idxbx=each, lbx=-bound, ubx=bound)
        fill(ocp.constraints, node, lh=-ones, uh=ones, idxsh=np.arange(len(ones)))
    choose_method(ocp, horizon, blocks, cap)
    return ocp


def replace_dynamics(name: str, dynamics: ca.Function) -> None:
    """With the given slopes. acados would derive dearer ones, and Hessians that it never calls."""
    given = dynamics.sx_in()
    for suffix, count in (("fun", 1), ("fun_jac", 2)):
        function = f"{name}_dyn_disc_phi_{suffix}"
        code = ca.CodeGenerator(function, {"casadi_int": "int", "casadi_real": "double"})
        code.add(ca.Function(function, given, dynamics(*given)[:count]))
        Path("solver", f"{name}_model", f"{function}.c").write_text(code.dump(), "utf-8")


if __name__ == "__main__":
    arguments = json.load(sys.stdin)
    step, arguments["rows"] = (
        ca.Function.deserialize(arguments.pop(key)) for key in ("dynamics", "rows")
    )
    generate(describe(**arguments))
    replace_dynamics(arguments["name"], step)
