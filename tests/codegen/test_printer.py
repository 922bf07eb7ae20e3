import casadi as ca
import numpy as np
import pytest

from kitegen.codegen import printer
from kitegen.codegen.precision import REAL_TYPES
from kitegen.ir.graph import LIBM_FUNCTIONS, from_casadi

from support import STRICT, run, tool

X, Y = ca.SX.sym("x"), ca.SX.sym("y")
SOURCES = {"x": printer.Source("in[0]", "x"), "y": printer.Source("in[1]", "y")}


def statements(expressions, precision="double"):
    real = REAL_TYPES[precision]
    targets = [f"out[{index}]" for index in range(len(expressions))]
    return printer.statements(from_casadi(expressions), SOURCES, targets, real, real.c_type, [])


def every_operation():
    binary = {"atan2", "hypot", "fmin", "fmax", "copysign"}
    unary = set(LIBM_FUNCTIONS) - binary - {"pow", "acosh"}
    return [
        *(getattr(ca, name)(X * Y) for name in sorted(unary)),
        *(getattr(ca, name)(X, -Y) for name in sorted(binary)),
        *(ca.acosh(1 + X), X**Y, X**2.5, X**3, 1 / X, 2 * Y, ca.sign(-X), -2.5 * -(X - -Y)),
        *(ca.if_else(X < Y, X, Y), ca.logic_and(X <= Y, X != Y), ca.logic_or(X == Y, X > Y)),
    ]


def random_arithmetic(random, depth):
    if depth == 0:
        return [X, Y, ca.SX(-1.5), ca.SX(3)][random.integers(4)]
    a, b = (random_arithmetic(random, random.integers(depth)) for _ in range(2))
    return [a + b, a - b, a * b, a / (b * b + 1), -a][random.integers(5)]


@pytest.mark.parametrize(("precision", "tolerance"), [("double", 1e-14), ("single", 1e-5)])
@pytest.mark.parametrize("x", ["0.375", "NAN"])
def test_printed_c_computes_what_casadi_does(tmp_path, precision, tolerance, x):
    random, real = np.random.default_rng(0), REAL_TYPES[precision].c_type
    expressions = every_operation() + [random_arithmetic(random, 7) for _ in range(100)]
    expressions += [ca.gradient(expression, X) for expression in expressions]
    (tmp_path / "test.c").write_text(f"""
        #include <math.h>
        #include <stdio.h>
        int main(void) {{
            {real} in[] = {{{x}, 0.625}}, out[{len(expressions)}];
            {" ".join(statements(expressions, precision))}
            for (int i = 0; i < {len(expressions)}; i++) printf("%.17g ", (double)out[i]);
        }}
    """)
    run(tool("gcc"), *STRICT, "-Wdouble-promotion", "test.c", "-lm", "-o", "test", cwd=tmp_path)
    expected = ca.Function("f", [X, Y], [ca.vertcat(*expressions)])(float(x), 0.625).full().ravel()
    found = np.array(run(tmp_path / "test").split(), float)
    np.testing.assert_allclose(found, expected, rtol=tolerance, atol=tolerance)


def test_equal_subexpressions_are_computed_once():
    text = " ".join(statements([ca.sin(X * Y) + 1, ca.sin(Y * X) * ca.cos(X), ca.cos(X) - Y]))
    assert (text.count("sin("), text.count("cos(")) == (1, 1)


def test_a_graph_survives_the_round_trip():
    graph = from_casadi(every_operation())
    back = graph.to_casadi({"x": X, "y": Y})
    difference = ca.Function("f", [X, Y], [back - ca.vertcat(*every_operation())])(0.3, 0.6)
    assert np.abs(difference.full()).max() < 1e-15
