"""Runs acados_template, writing to ./solver. A script: see generate.py.

Only the sizes are fixed here. Every number is a placeholder that our C sets at run time.
"""

import inspect
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np
from acados_template import AcadosOcp, AcadosOcpSolver, acados_ocp, acados_ocp_solver

TOLERANCES = {"stat": 1e-7, "eq": 1e-8, "ineq": 1e-8}  # Our C sets the complementarity tolerance.


def describe(
    name: str,
    states: int,
    inputs: int,
    costs: int,
    constraints: int,
    horizon: int,
    blocks: int,
    cap: int,
) -> Any:
    """With several inputs, `states` has the last commands first: see kg_nodes.c."""
    ocp, change, is_lean = AcadosOcp(), ca.SX.sym("du", inputs), inputs > 1
    size = states if is_lean else states + inputs
    z = ca.SX.sym("z", size)
    if is_lean:
        matrix = ca.SX.sym("ab", size, size + inputs + 1)
        following = matrix @ ca.vertcat(z, change, 1)
    else:
        matrix, command = ca.SX.sym("ab", states, size), z[states:] + change
        following = ca.vertcat(matrix @ ca.vertcat(z[:states], command), command)
    parameters = ca.vec(matrix)
    ocp.model.name = name
    ocp.model.x, ocp.model.u, ocp.model.p = z, change, parameters
    ocp.model.disc_dyn_expr = following
    ocp.parameter_values = np.zeros(parameters.numel())

    each, bound = np.arange(inputs), np.ones(inputs)
    ocp.cost.Vu = np.zeros((costs, inputs))
    ocp.constraints.x0 = np.zeros(size)
    fill(ocp.constraints, "", idxbu=each, lbu=-bound, ubu=bound)
    for node in ("", "_e"):
        commands = each if is_lean else states + each
        fill(ocp.constraints, node, idxbx=commands, lbx=-bound, ubx=bound)
    for node in ("",) if is_lean else ("", "_e"):
        fill(ocp.cost, node, cost_type="LINEAR_LS", W=np.eye(costs))
        fill(ocp.cost, node, Vx=np.zeros((costs, size)), yref=np.zeros(costs))
        if constraints:
            ones = np.ones(constraints)
            ocp.constraints.D = np.zeros((constraints, inputs))
            fill(ocp.constraints, node, C=np.zeros((constraints, size)), lg=-ones, ug=ones)
            fill(ocp.constraints, node, idxsg=np.arange(constraints))
            fill(ocp.cost, node, Zl=ones, Zu=ones, zl=0 * ones, zu=0 * ones)
    choose_method(ocp, horizon, blocks, cap)
    return ocp


def choose_method(ocp: Any, horizon: int, blocks: int, cap: int) -> None:
    options = ocp.solver_options
    if hasattr(options, "N_horizon"):
        options.N_horizon = horizon
    else:
        ocp.dims.N = horizon
    options.tf = float(horizon)  # Stage costs are scaled by the time step; this makes it 1.
    fill(options, "", integrator_type="DISCRETE", nlp_solver_type="SQP_RTI")
    fill(options, "", qp_solver="PARTIAL_CONDENSING_HPIPM", qp_solver_cond_N=blocks)
    fill(options, "", qp_solver_iter_max=cap, hpipm_mode="SPEED")
    fill(options, "", **{f"qp_solver_tol_{kind}": value for kind, value in TOLERANCES.items()})


def fill(target: Any, suffix: str, **values: Any) -> None:
    for name, value in values.items():
        setattr(target, name + suffix, value)


def render(template: str, output: str, folder: str, json_file: str, **_: Any) -> None:
    """Stands in for acados's own, which breaks on a space in a path, and may download a program."""
    if (not template.endswith(".h") and template != "acados_solver.in.c") or "sim" in template:
        return
    templates = Path(os.environ["ACADOS_PYTHON_INTERFACE_PATH"], "c_templates_tera")
    result = Path(folder, output).absolute()
    result.parent.mkdir(parents=True, exist_ok=True)
    if os.environ["TERA_PATH"]:
        command = [os.environ["TERA_PATH"], "*.in.[ch]", template, json_file, str(result)]
        subprocess.run(command, cwd=templates, check=True)
    else:
        from pytera import PyTera

        # The copy's path has no characters that are special to glob.
        copies = shutil.copytree(templates, "templates", dirs_exist_ok=True)
        values = json.loads(Path(json_file).read_bytes())
        renderer = PyTera(f"{Path(copies).absolute()}/*.in.[ch]")
        result.write_text(renderer.render_template(template, **values), encoding="utf-8")


def generate(ocp: Any) -> None:
    for module in (acados_ocp, acados_ocp_solver):
        module.render_template = render
    if hasattr(ocp, "name"):
        ocp.name = ocp.model.name  # Or else the solver's name is a hash.
    if "json_file" in inspect.signature(AcadosOcpSolver.generate).parameters:
        ocp.code_export_directory = "solver"
        AcadosOcpSolver.generate(ocp, json_file="ocp.json")
    else:
        fill(ocp.code_gen_options, "", code_export_directory="solver", json_file="ocp.json")
        AcadosOcpSolver.generate(ocp)


if __name__ == "__main__":
    generate(describe(**json.load(sys.stdin)))
