"""The model's C functions, for a controller that plans the heading."""

import dataclasses
from collections.abc import Mapping

import casadi as ca
import numpy as np

from kitegen.codegen import stride
from kitegen.codegen.precision import RealType
from kitegen.codegen.printer import Source
from kitegen.codegen.stage import Stage
from kitegen.codegen.writer import (
    CONDITIONS,
    Assignments,
    Function,
    Writer,
    condition_sources,
    elements,
)
from kitegen.contract.filter import HEADING_FILTER, layout
from kitegen.ir.equations import Equations
from kitegen.ir.graph import LIBM_FUNCTIONS, Graph, Node
from kitegen.ir.problem import HEADING, Problem

_TERMS = "const kg_real terms[KG_HEADING_TERMS]"
_TURN_PRICE = 3  # instructions, over the loads and stores that a circle in registers is spared


class HeadingModel(Writer):
    COMMAND = HEADING  # The symbol of what the guidance plans.

    def __init__(self, problem: Problem, real: RealType) -> None:
        self._problem, self.filter_layout = problem, layout(HEADING_FILTER, {})
        self.equations = eq = Equations(problem, has_signals=True)
        self.stage = Stage(problem, real, eq.a, eq.b, eq.row_values, eq.row_gradients)
        sources = {
            HEADING: Source("stage->command", HEADING),
            **{s.name: Source(f"state[{i}]", s.name) for i, s in enumerate(problem.states)},
            **condition_sources(problem),
        }
        super().__init__(problem.name, real, sources)
        self.heading_terms, self._rates = _split_heading_terms(problem.dynamics)
        self._symbols = eq.symbols | {
            f"#{index}": self.symbol(f"terms[{index}]", f"{name}_{HEADING}" if name else HEADING)
            for index, name in enumerate(self._term_names())
        }
        self.angles, self._turned_rates = stride.split_angles(self._rates, self._symbols, eq.state)

    def stage_functions(self) -> list[Function]:
        """This guidance shifts its stages along the path, so it also copies them."""
        return [*self.stage.functions(), self.stage.copy_gradient()]

    def private_functions(self) -> list[Function]:
        return [self._stride()]

    def _stride(self) -> Function:
        eq, count = self.equations, self.angles.numel()
        circles = {
            f"{op} {i}": self.symbol(f"circle[{i}].{op}")
            for i in range(count)
            for op in ("sin", "cos")
        }
        late = ca.vertcat(eq.state, *circles.values())
        rates = self._turned_rates.to_casadi(self._symbols | circles).elements()
        pairs = zip(rates, self._durations(ca.SX(self._problem.sample_time)), strict=True)
        change = ca.vertcat(*(stride.product(rate, duration, late) for rate, duration in pairs))
        function = self.function(
            "One Euler step of a sample, given the angles' circles. It says how far they turn.",
            "kg_model_stride",
            [
                *(CONDITIONS, _TERMS, "kg_real speed_ratio", "const kg_circle circle[KG_ANGLES]"),
                *("kg_real state[KG_STATES]", "kg_real turn[KG_ANGLES]"),
            ],
            [
                *elements("state", eq.state + change),
                *elements("turn", ca.densify(ca.jacobian(self.angles, eq.state) @ change)),
            ],
        )
        return dataclasses.replace(function, price=function.price + _TURN_PRICE * count)

    def _durations(self, duration: ca.SX) -> list[ca.SX]:
        """The speed ratio acts on the line angles alone."""
        further = len(self._problem.states) - 2
        return [duration * self.symbol("speed_ratio")] * 2 + [duration] * further

    def functions(self) -> list[Function]:
        eq = self.equations
        rate = self._rates.to_casadi(self._symbols)
        heading_terms = self.heading_terms.to_casadi({HEADING: self.symbol("heading")})
        durations = ca.vertcat(*self._durations(self.symbol("duration")))
        optional = [self.wish(eq.wish)] if self._problem.moves_path else []
        if self._problem.steering.schedule:
            meaning, given = "The gain just now, over the usual.", [CONDITIONS, "kg_real *factor"]
            optional.append(
                self.function(meaning, "kg_model_schedule", given, [("factor[0]", eq.schedule)])
            )
        return [
            *optional,
            self.function(
                "The heading, and the costly functions of it alone, so that they can be reused.",
                "kg_model_heading_terms",
                ["kg_real heading", "kg_real terms[KG_HEADING_TERMS]"],
                elements("terms", heading_terms),
            ),
            self.function(
                "One forward Euler step of `duration` seconds, at `speed_ratio` times the speed.",
                "kg_model_advance",
                [
                    CONDITIONS,
                    _TERMS,
                    "kg_real duration",
                    "kg_real speed_ratio",
                    "kg_real state[KG_STATES]",
                ],
                elements("state", eq.state + durations * rate),
            ),
            self.function(
                "The angles that change with the state, and whose sine or cosine the rates take.",
                "kg_model_angles",
                [CONDITIONS, "const kg_real state[KG_STATES]", "kg_real angle[KG_ANGLES]"],
                elements("angle", self.angles),
            ),
            self.function(
                "The rates, and their derivatives by the identified parameters, given the states'.",
                "kg_model_sensitivity",
                [CONDITIONS, "const kg_fit_point *point", "kg_fit_point *rate"],
                self._sensitivity(),
            ),
            self.function(
                "One sample at the stage's heading: its a and b, and the next state (may alias).",
                "kg_model_linearise",
                [
                    CONDITIONS,
                    "const kg_real state[KG_STATES]",
                    "kg_stage *stage",
                    "kg_real next[KG_STATES]",
                ],
                [
                    *elements("next", eq.next_state),
                    *elements("stage->a", eq.a, matrix=True),
                    *elements("stage->b", eq.b),
                ],
            ),
            self.function(
                "The values and gradients of the rows, at this state and the stage's heading.",
                "kg_model_rows",
                [CONDITIONS, "const kg_real state[KG_STATES]", "kg_stage *stage"],
                [
                    *elements("stage->value", eq.row_values),
                    *elements("stage->gradient", eq.row_gradients, matrix=True),
                ],
            ),
        ]

    def _sensitivity(self) -> Assignments:
        eq, problem = self.equations, self._problem
        further = ca.SX(len(problem.states) - 2, len(problem.parameters))
        for i, j in np.ndindex(further.shape):
            if problem.parameters[j].identify:
                further[i, j] = self.symbol(f"point->by_parameter[{i + 2}][{j}]")
        derivatives = eq.rate_by_parameters + eq.rate_by_further @ further
        given = [self.symbol(f"point->state[{i}]", s.name) for i, s in enumerate(problem.states)]
        rate, derivatives = ca.substitute(
            [eq.rate, derivatives],
            [eq.state, eq.heading],
            [ca.vertcat(*given), self.symbol("point->heading", HEADING)],
        )
        return [
            *elements("rate->state", rate),
            *elements("rate->by_parameter", derivatives, matrix=True),
        ]

    def _term_names(self) -> list[str]:
        """For each heading term, the function's name; nothing for the heading itself."""
        nodes = [self.heading_terms.nodes[output] for output in self.heading_terms.outputs]
        direct = [all(self.heading_terms.nodes[a].op == "symbol" for a in n.args) for n in nodes]
        names = [node.op if plain else "term_of" for node, plain in zip(nodes, direct, strict=True)]
        return ["", *names[1:]]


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
