"""The C functions that are derived from a spec's equations."""

import re
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import casadi as ca
import numpy as np

from kitegen.codegen import printer
from kitegen.codegen.precision import RealType
from kitegen.codegen.prefix import prefixed
from kitegen.codegen.printer import Source
from kitegen.ir.equations import Equations
from kitegen.ir.graph import LIBM_FUNCTIONS, Graph, Node, from_casadi
from kitegen.ir.problem import HEADING, LINE_LENGTH, Problem

_CONDITIONS = "const kg_conditions *conditions"
_STAGE = "const kg_stage *stage"
_Z = "[KG_QP_STATES + 1]"

Assignments = Iterable[tuple[str, ca.SX]]


@dataclass(frozen=True)
class Function:
    meaning: str
    signature: str
    body: str


class Derived:
    """A problem's model functions, and the linear algebra of one stage of its guidance."""

    def __init__(self, problem: Problem, real: RealType) -> None:
        self._problem, self._real = problem, real
        self.equations = Equations(problem)
        self._sources = {
            HEADING: Source("stage->command", HEADING),
            LINE_LENGTH: Source("conditions->line_length", LINE_LENGTH),
            **{s.name: Source(f"state[{i}]", s.name) for i, s in enumerate(problem.states)},
            **{
                p.name: Source(f"conditions->parameters.{p.name}", p.name)
                for p in problem.parameters
            },
        }
        self.heading_terms, self._rates = _split_heading_terms(problem.dynamics)

    @property
    def costs_vary(self) -> bool:
        """Whether the cost rows differ from stage to stage."""
        eq, count = self.equations, len(self._problem.guidance.costs)
        return not ca.horzcat(eq.row_values, eq.row_gradients)[:count, :].is_constant()

    def model_functions(self) -> list[Function]:
        eq = self.equations
        terms = {
            f"#{index}": self._symbol(f"terms[{index}]", f"{name}_{HEADING}" if name else HEADING)
            for index, name in enumerate(self._term_names())
        }
        names = [*eq.symbols.items(), *terms.items()]
        rate = self._rates.to_casadi(dict(names))
        heading_terms = self.heading_terms.to_casadi({HEADING: self._symbol("heading")})
        durations = ca.repmat(self._symbol("duration"), eq.state.numel())
        durations[:2] = durations[0] * self._symbol("speed_ratio")
        return [
            self._function(
                "The heading, and the costly functions of it alone, so that they can be reused.",
                "kg_model_heading_terms",
                ["kg_real heading", "kg_real terms[KG_HEADING_TERMS]"],
                _elements("terms", heading_terms),
            ),
            self._function(
                "One forward Euler step of `duration` seconds, at `speed_ratio` times the speed.",
                "kg_model_advance",
                [
                    _CONDITIONS,
                    "const kg_real terms[KG_HEADING_TERMS]",
                    "kg_real duration",
                    "kg_real speed_ratio",
                    "kg_real state[KG_STATES]",
                ],
                _elements("state", eq.state + durations * rate),
            ),
            self._function(
                "The rates, and their derivatives by the identified parameters, given the states'.",
                "kg_model_sensitivity",
                [_CONDITIONS, "const kg_fit_point *point", "kg_fit_point *rate"],
                self._sensitivity(),
            ),
            self._function(
                "One sample at the stage's heading: its a and b, and the next state (may alias).",
                "kg_model_linearise",
                [
                    _CONDITIONS,
                    "const kg_real state[KG_STATES]",
                    "kg_stage *stage",
                    "kg_real next[KG_STATES]",
                ],
                [
                    *_elements("next", eq.next_state),
                    *_elements("stage->a", eq.a, matrix=True),
                    *_elements("stage->b", eq.b),
                ],
            ),
            self._function(
                "The values and gradients of the rows, at this state and the stage's heading.",
                "kg_model_rows",
                [_CONDITIONS, "const kg_real state[KG_STATES]", "kg_stage *stage"],
                [
                    *_elements("stage->value", eq.row_values),
                    *_elements("stage->gradient", eq.row_gradients, matrix=True),
                ],
            ),
        ]

    def stage_functions(self) -> list[Function]:
        eq, size = self.equations, len(self._problem.states) + 1
        a = self._unless_known(eq.a, "stage->a[{}][{}]")
        b = self._unless_known(eq.b, "stage->b[{}]")
        g = self._unless_known(eq.row_gradients, "stage->gradient[{}][{}]")
        f = ca.blockcat([[a, b], [ca.SX(1, size - 1), 1]])

        z, slope = self._vector("z", size, copied=True), self._vector("slope", size, copied=True)
        force, stiffness = self._vector("force", g.size1()), self._vector("stiffness", g.size1())
        p, upper = self._curvature(size)
        loaded = ca.triu2symm(ca.triu(p + g.T @ (ca.diag(stiffness) @ g)))
        curvature = f.T @ (loaded @ f)
        return [
            self._free_stage(f, g),
            self._function(
                "z = F z, where F = [a b; 0 1]. Then change = G z, where G is the rows' gradient.",
                "kg_stage_forward",
                [_STAGE, f"kg_real z{_Z}", "kg_real change[KG_ROWS]"],
                [*_elements("z", (f @ z)[:-1]), *_elements("change", g @ (f @ z))],
            ),
            self._function(
                "slope = F' (slope + G' force)",
                "kg_stage_backward_slope",
                [_STAGE, "const kg_real force[KG_ROWS]", f"kg_real slope{_Z}"],
                _elements("slope", f.T @ (slope + g.T @ force)),
            ),
            self._function(
                "curvature = F' (curvature + G' diag(stiffness) G) F, in the upper triangle",
                "kg_stage_backward_curvature",
                [_STAGE, "const kg_real stiffness[KG_ROWS]", f"kg_real curvature{_Z}{_Z}"],
                [(f"curvature[{i}][{j}]", curvature[i, j]) for i, j in upper],
            ),
        ]

    def _free_stage(self, f: ca.SX, g: ca.SX) -> Function:
        """A Riccati step on the costs alone. Where they aim at the path, it has no linear part."""
        size, costs = len(self._problem.states), len(self._problem.guidance.costs)
        g, weights = g[:costs, :], ca.diag(self._vector("weight", costs))
        values = self._unless_known(self.equations.row_values[:costs], "stage->value[{}]")
        p, upper = self._curvature(size)
        slope = ca.SX(size, 1) if values.is_zero() else self._vector("slope", size, copied=True)

        own = g.T @ weights @ g
        curvature = f.T @ (ca.triu2symm(ca.triu(ca.diagcat(p, ca.SX(1, 1)) + own)) @ f)
        gradient = f.T @ (ca.vertcat(slope, 0) + g.T @ weights @ values)
        # The division is the longest link from one stage to the next, so little comes before it.
        b = f[:, size]
        terms = [(b[i] * b[j] * (1 if i == j else 2)) * p[i, j] for i, j in upper]
        scale = -1 / _balanced_sum([b.T @ own @ b, *terms])
        coupling = ca.vertcat(curvature[:size, size], gradient[size])
        assignments = [
            *_elements("feedback", scale * coupling),
            *(
                (f"curvature[{i}][{j}]", curvature[i, j] + coupling[i] * coupling[j] * scale)
                for i, j in upper
            ),
        ]
        if not values.is_zero():
            assignments += _elements(
                "slope", gradient[:size] + coupling[:size] * coupling[size] * scale
            )
        return self._function(
            "One Riccati step with no limits or constraints: u = feedback . (x, 1) is optimal.",
            "kg_stage_backward_free",
            [
                _STAGE,
                "const kg_real weight[KG_ROWS]",
                "kg_real curvature[KG_QP_STATES][KG_QP_STATES]",
                "kg_real slope[KG_QP_STATES]",
                f"kg_real feedback{_Z}",
            ],
            assignments,
        )

    def _curvature(self, size: int) -> tuple[ca.SX, list[tuple[int, int]]]:
        """A symmetric matrix that is stored in its upper triangle, and that triangle's indices."""
        matrix, upper = ca.SX(size, size), [(i, j) for i in range(size) for j in range(i, size)]
        for i, j in upper:
            matrix[i, j] = matrix[j, i] = self._symbol(f"curvature[{i}][{j}]", f"p{i}_{j}")
        return matrix, upper

    def _sensitivity(self) -> Assignments:
        eq, problem = self.equations, self._problem
        further = ca.SX(len(problem.states) - 2, len(problem.parameters))
        for i, j in np.ndindex(further.shape):
            if problem.parameters[j].identify:
                further[i, j] = self._symbol(f"point->by_parameter[{i + 2}][{j}]")
        derivatives = eq.rate_by_parameters + eq.rate_by_further @ further
        given = [self._symbol(f"point->state[{i}]", s.name) for i, s in enumerate(problem.states)]
        rate, derivatives = ca.substitute(
            [eq.rate, derivatives],
            [eq.state, eq.heading],
            [ca.vertcat(*given), self._symbol("point->heading", HEADING)],
        )
        return [
            *_elements("rate->state", rate),
            *_elements("rate->by_parameter", derivatives, matrix=True),
        ]

    def _term_names(self) -> list[str]:
        """For each heading term, the function's name; nothing for the heading itself."""
        nodes = [self.heading_terms.nodes[output] for output in self.heading_terms.outputs]
        direct = [all(self.heading_terms.nodes[a].op == "symbol" for a in n.args) for n in nodes]
        names = [node.op if plain else "term_of" for node, plain in zip(nodes, direct, strict=True)]
        return ["", *names[1:]]

    def _symbol(self, text: str, local: str | None = None) -> ca.SX:
        """A symbol for a C expression. Its name cannot be one of the spec's."""
        self._sources["@" + text] = Source(text, local)
        return ca.SX.sym("@" + text)

    def _vector(self, name: str, size: int, copied: bool = False) -> ca.SX:
        locals_ = [f"{name}{index}" if copied else None for index in range(size)]
        return ca.vertcat(*(self._symbol(f"{name}[{i}]", locals_[i]) for i in range(size)))

    def _unless_known(self, matrix: ca.SX, pattern: str) -> ca.SX:
        """The matrix as it is read from a stage, except for entries that are constants."""
        result = ca.SX(*matrix.shape)
        for i, j in np.ndindex(matrix.shape):
            entry = matrix[i, j]
            if not entry.is_zero():
                result[i, j] = entry if entry.is_constant() else self._symbol(pattern.format(i, j))
        return result

    def _function(
        self, meaning: str, name: str, parameters: list[str], assignments: Assignments
    ) -> Function:
        targets, values = zip(*assignments, strict=True)
        graph, prefix = from_casadi(values), self._problem.name
        names = [re.split(r"[ *]", parameter.partition("[")[0])[-1] for parameter in parameters]
        real_name = prefixed("kg_real", prefix)
        own = {op: prefixed(f"kg_{op}", prefix) for op in ("sin", "cos") if self._real.suffix}
        lines = printer.statements(graph, self._sources, targets, self._real, real_name, names, own)
        touched = [*targets, *(self._sources[symbol].text for symbol in graph.symbols)]
        unused = [name for name in names if name not in {re.split(r"\W", t)[0] for t in touched}]
        lines = [f"(void){name};" for name in unused] + lines
        body = [
            textwrap.fill(
                line,
                100,
                initial_indent=" " * 4,
                subsequent_indent=" " * 8,
                break_long_words=False,
                break_on_hyphens=False,
            )
            for line in lines
        ]
        return Function(
            meaning, _signature(prefixed(name, prefix), parameters, prefix), "\n".join(body)
        )


def _signature(name: str, parameters: list[str], prefix: str) -> str:
    lines = [f"void {name}("]
    for parameter in (prefixed(parameter, prefix) for parameter in parameters):
        if len(lines[-1]) + len(parameter) > 84:
            lines.append("    ")
        lines[-1] += parameter + ", "
    return "\n".join(line.rstrip() for line in lines)[:-1] + ")"


def _balanced_sum(terms: list[ca.SX]) -> ca.SX:
    half = len(terms) // 2
    return _balanced_sum(terms[:half]) + _balanced_sum(terms[half:]) if half else terms[0]


def _elements(name: str, values: ca.SX, matrix: bool = False) -> Assignments:
    pattern = name + ("[{}][{}]" if matrix else "[{}]")
    return [(pattern.format(i, j), values[i, j]) for i, j in np.ndindex(values.shape)]


def _split_heading_terms(dynamics: Graph) -> tuple[Graph, Graph]:
    """The heading and the libm calls on it alone; and the dynamics with those as symbols #i."""
    inputs: list[frozenset[str]] = []
    for node in dynamics.nodes:
        own = [node.name] if node.op == "symbol" else []
        inputs.append(frozenset(own).union(*(inputs[arg] for arg in node.args)))
    terms = [
        index
        for index, node in enumerate(dynamics.nodes)
        if inputs[index] == {HEADING} and node.op in ("symbol", *LIBM_FUNCTIONS)
    ]
    symbols: Mapping[int, Node] = {at: Node("symbol", name=f"#{i}") for i, at in enumerate(terms)}
    rest = tuple(symbols.get(index, node) for index, node in enumerate(dynamics.nodes))
    of_heading = tuple(
        node if inputs[index] <= {HEADING} else Node("const")
        for index, node in enumerate(dynamics.nodes)
    )
    return Graph(of_heading, tuple(terms)), Graph(rest, dynamics.outputs)
