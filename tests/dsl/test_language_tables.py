"""Lookup tables, against SciPy and against CasADi's own interpolants."""

import casadi as ca
import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import kitegen as kg
from kitegen.ir.graph import from_casadi
from kitegen.spec import load_problem

from support import STRICT, kitegen, run, spec_with, tool

X, Y = ca.SX.sym("x"), ca.SX.sym("y")
GRIDS = np.array([-1, -0.2, 0.1, 0.9, 1.3, 2.0]), np.array([0, 1, 1.5, 4, 5.0])
VALUES = np.random.default_rng(0).normal(size=(6, 5)).round(1)
POINTS = np.random.default_rng(1).uniform((-1.5, -1), (2.5, 6), (200, 2))


def evaluated(expression):
    """The value and both slopes at each point."""
    outputs = ca.vertcat(expression, ca.jacobian(expression, ca.vertcat(X, Y)).T)
    return np.array(ca.Function("f", [ca.vertcat(X, Y)], [outputs])(POINTS.T))


def stored(expression):
    return from_casadi([expression]).to_casadi({"x": X, "y": Y})


def along(method, grid, values, at, slope):
    within = np.clip(at, grid[0], grid[-1])
    if method == "cubic":
        found = CubicSpline(grid, values)(within, slope)
    else:
        cell = min(np.searchsorted(grid, within, "right"), len(grid) - 1) - 1
        rise = (values[cell + 1] - values[cell]) / (grid[cell + 1] - grid[cell])
        found = rise if slope else values[cell] + rise * (within - grid[cell])
    return found * (not slope or within == at)


@pytest.mark.parametrize("method", ["linear", "cubic"])
def test_values_and_slopes_in_one_and_two_dimensions(method):
    line = evaluated(stored(kg.table(GRIDS[0], VALUES[:, 0], method)(X)))
    sheet = evaluated(stored(kg.table(GRIDS, VALUES, method)(X, Y)))
    for k, (x, y) in enumerate(POINTS):
        rows = [along(method, GRIDS[0], VALUES, x, slope) for slope in (0, 1)]
        assert line[:2, k] == pytest.approx([rows[0][0], rows[1][0]], abs=1e-11)
        both = [along(method, GRIDS[1], rows[i], y, j) for i, j in ((0, 0), (1, 0), (0, 1))]
        assert sheet[:, k] == pytest.approx(both, abs=1e-11)


@pytest.mark.parametrize("method", ["linear", "bspline"])
@pytest.mark.parametrize("inputs", [1, 2])
def test_casadis_interpolants_keep_their_values_within_the_grid_and_beyond(method, inputs):
    values = VALUES.ravel("F")[: 6 if inputs == 1 else None]
    table = ca.interpolant("table", method, [list(grid) for grid in GRIDS[:inputs]], values)
    expression = table(ca.vertcat(X, Y)[:inputs])
    assert evaluated(stored(expression)) == pytest.approx(evaluated(expression), abs=1e-9)


def test_a_table_of_numbers_is_a_number_and_a_nan_stays_one():
    table = kg.table([0, 1, 3], [2, 4, 0])
    assert [table(-1), table(0.5), table(3), table(7)] == [2, 3, 0, 0]
    assert np.isnan(float(ca.Function("f", [X], [stored(table(X))])(np.nan)))


def test_a_graph_holds_a_tables_coefficients_as_arrays():
    nodes = from_casadi([kg.table(GRIDS, VALUES, "cubic")(X, Y)]).nodes
    assert sum(node.op == "lookup" for node in nodes) == 16 + 2
    assert len(nodes) < 150


def test_a_comparison_that_could_be_any_number_is_no_index():
    assert all(node.op != "lookup" for node in from_casadi([ca.if_else(X == 2, 3, 0)]).nodes)


def with_factor(folder, factor, preset="paper"):
    changes = {
        "import kitegen as kg": "import kitegen as kg, casadi",
        "alpha_L * cos(theta)": f"{factor} * alpha_L * cos(theta)",
    }
    return spec_with(folder, changes, preset)


SHEAR = "[-0.6, 0.0, 0.4, 0.8, 1.2, 1.7]", "[0.7, 0.8, 0.95, 1.05, 1.08, 1.1]"
SHEET = "([0, 0.5, 0.9, 1.5], [-1, 0.1, 1]), [[1, 0.9, 1], [1, 1, 0.9], [1.1, 1, 1], [1, 1.1, 1]]"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("preset", "options", "factor"),
    [
        (
            "paper",
            "acados",
            "casadi.interpolant('shear', 'bspline', [{}], {})(theta)".format(*SHEAR),
        ),
        ("autopilot", "standalone", f"kg.table({SHEET}, 'cubic')(theta, phi)"),
    ],
    ids=["an interpolant", "a cubic sheet"],
)
def test_a_spec_with_a_table_verifies(tmp_path, preset, options, factor):
    kg.build(with_factor(tmp_path, factor, preset), tmp_path / "out", backend=options)
    run(tool("gcc"), *STRICT, "-fsyntax-only", tmp_path / "out" / f"{preset}_model.c")
    kitegen("verify", tmp_path / "out")


@pytest.mark.parametrize(
    ("factor", "message"),
    [
        ("kg.table([0, 1, 1], [1, 2, 3])(theta)", "each above the last"),
        ("kg.table([0], [1])(theta)", "two points or more"),
        ("kg.table([0, 1], [1, 2, 3])(theta)", r"shape \(2,\), not \(3,\)"),
        ("kg.table([0, 1], [1, None])(theta)", "finite numbers"),
        ("kg.table(([0, 1], [0, 1]), [[1, 2], [3]])(theta, phi)", "even rows"),
        ("kg.table([0, 1], [1, 2], 'spline')(theta)", "'linear' or 'cubic'"),
        ("kg.table([0, 1], [1, 2])(theta, phi)", "takes 1 input"),
        ("kg.table(list(range(600)), [1] * 600)(theta)", "599 cells"),
        (
            "casadi.interpolant('shear', 'bspline', [{}], {}, dict(degree=[5]))(theta)".format(
                *SHEAR
            ),
            "'shear' must be linear or cubic",
        ),
    ],
)
def test_a_mistake_in_a_table_is_named(tmp_path, factor, message):
    with pytest.raises(kg.SpecError, match=message):
        load_problem(with_factor(tmp_path, factor))
