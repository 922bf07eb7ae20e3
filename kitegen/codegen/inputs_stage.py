"""The linear algebra of one stage with several inputs, with its known zeros and ones folded in."""

import itertools

import casadi as ca
import numpy as np

from kitegen.codegen.precision import RealType
from kitegen.codegen.writer import Assignments, Function, Writer, elements
from kitegen.ir.problem import COMMAND, TURN_CHANGE, Problem

_STAGE = "const kg_stage *stage"
_Z, _Y = "[KG_QP_STATES + KG_INPUTS]", "[KG_KEPT]"
_SLOPE, _CURVATURE = f"kg_real slope{_Y}", f"kg_real curvature{_Y}{_Y}"
_ANGLES = 2  # Every row's gradient by these is stored, since placing a figure reads it too.

Places = dict[tuple[int, int], str]  # Where a stage keeps each entry of a matrix.


class InputsStage(Writer):
    """x' = a x + b u, and rows = values + gradients (x', u).

    A stage stores only the entries that vary.

    The cost to go is a function of y: the inputs, and then the states that matter to it. Those
    that no input moves, such as a wind, do not. Nor do those that nothing follows from, such as the
    inputs' last changes.
    """

    def __init__(
        self, problem: Problem, real: RealType, a: ca.SX, b: ca.SX, values: ca.SX, gradients: ca.SX
    ) -> None:
        super().__init__(problem.name, real, {})
        self._values, self._gradients = values, gradients
        self._states, self._costs = a.size1(), len(problem.guidance.costs)
        self._inputs, self._size = b.size2(), a.size1() + b.size2()
        dynamics = ca.horzcat(a, b)
        self._dynamics_places = _places(_varying(dynamics), 0)
        further = [(i, j) for i, j in _varying(gradients) if j >= _ANGLES]
        self._gradient_places = _places(further, len(self._dynamics_places))
        slopes = len(self._dynamics_places) + len(further)
        self._gradient_places |= {
            (i, j): f"stage->gradient[{i}][{j}]" for i, j in np.ndindex(gradients.size1(), _ANGLES)
        }
        self._g = self._as_read(gradients, self._gradient_places)
        self._f = ca.vertcat(
            self._as_read(dynamics, self._dynamics_places),
            ca.horzcat(ca.SX(self._inputs, self._states), ca.SX.eye(self._inputs)),
        )
        links = np.array(ca.DM(self._f.sparsity(), 1)) > 0
        self._moved = _reached(links, np.arange(self._size) >= self._states)
        kept = [i for i in self._moved if links[self._moved, i].any()]
        self._kept = sorted(kept, key=lambda i: i < self._states)
        # A further input is a state too, which need not be kept beside its last command.
        first_input = self._states - 2 * self._inputs
        self._twins = {first_input + j: j for j in range(1, self._inputs)}
        self.lean = [i for i in self._kept if i not in self._twins]
        self.sizes = (
            ("LEAN", len(self.lean), "last commands, and other states that a plan depends on"),
            ("SLOPES", slopes, "numbers that a stage keeps of its matrices"),
            ("KEPT", len(self._kept), "inputs and states that the cost to go depends on"),
        )

    @property
    def costs_vary(self) -> bool:
        """Whether the cost rows differ from stage to stage."""
        return not ca.horzcat(self._values, self._gradients)[: self._costs, :].is_constant()

    def stored_dynamics(self, a: ca.SX, b: ca.SX) -> Assignments:
        dynamics = ca.horzcat(a, b)
        return [(place, dynamics[at]) for at, place in self._dynamics_places.items()]

    def stored_gradients(self, gradients: ca.SX) -> Assignments:
        return [(place, gradients[at]) for at, place in self._gradient_places.items()]

    def functions(self) -> list[Function]:
        return [
            self._unpack(),
            *self._lean_forms(),
            self._forward(),
            self._backward_costs(),
            self._backward_row(),
            self._add_square(),
            self._feed_back(),
        ]

    def _as_read(self, matrix: ca.SX, places: Places) -> ca.SX:
        """The matrix as it is read from a stage, except for entries that are constants."""
        result = ca.sparsify(matrix)
        for at in _varying(matrix):
            result[at] = self.symbol(places[at])
        return result

    def _unpack(self) -> Function:
        f, n = self._f[: self._states, :], self._states
        entries = [
            *elements("full->a", f[:, :n], matrix=True),
            *elements("full->b", f[:, n:], matrix=True),
            *elements("full->gradient", self._g, matrix=True),
        ]
        return self.function(
            "Writes the matrices out. Their zeros must be there already.",
            "kg_stage_unpack",
            [_STAGE, "kg_full_stage *full"],
            [(place, value) for place, value in entries if not value.is_zero()],
        )

    def _lean_forms(self) -> list[Function]:
        """For general solvers, whose work grows with the cube of the number of states."""
        lean, inputs = self.lean, self._inputs
        z = ca.SX(self._size, len(lean) + inputs)  # By the lean state and the commands.
        for state, column in [*((i, lean.index(i)) for i in lean[inputs:]), *self._twins.items()]:
            z[state, column] = 1
        z[self._states :, len(lean) :] = ca.SX.eye(inputs)
        lines = ca.vertcat(self._f[lean, :], self._g @ self._f) @ z
        columns = elements("column", lines.T, matrix=True)
        state = z[: self._states, : len(lean)].T @ self.vector("x", self._states)
        return [
            self.function(
                "The lean state, whose first entries are the last commands.",
                "kg_stage_lean_state",
                ["const kg_real x[KG_QP_STATES]", "kg_real lean[KG_LEAN]"],
                elements("lean", state),
            ),
            self.function(
                "The next lean state and the rows, by the lean state and u. Zeros are not written.",
                "kg_stage_lean",
                [_STAGE, "kg_real column[KG_LEAN + KG_INPUTS][KG_LEAN + KG_ROWS]"],
                [(place, value) for place, value in columns if not value.is_zero()],
            ),
        ]

    def _forward(self) -> Function:
        following = self._f @ self.vector("z", self._size, copied=True)
        return self.function(
            "z = F z, where F = [a b; 0 I]. Then change = G z, where G is the rows' gradient.",
            "kg_stage_forward",
            [_STAGE, f"kg_real z{_Z}", "kg_real change[KG_ROWS]"],
            [*elements("z", following[: self._states]), *elements("change", self._g @ following)],
        )

    def _backward_costs(self) -> Function:
        f, g, y = self._moved_parts()
        g, weight = g[: self._costs, :], self.vector("weight", self._costs)
        force = weight * self.vector("value", self._costs)
        slope = f.T @ (y @ self.vector("slope", len(self._kept), copied=True) + g.T @ force)
        merged, f = _distinct_rows(f)
        g, y = g @ merged, merged.T @ y
        loaded = y @ self._curvature(copied=True) @ y.T + g.T @ (ca.diag(weight) @ g)
        return self.function(
            "Adds the cost rows at these values to the cost to go, and takes it a stage back.",
            "kg_stage_backward_costs",
            [
                *(_STAGE, "const kg_real weight[KG_ROWS]", "const kg_real value[KG_ROWS]"),
                *(_CURVATURE, _SLOPE),
            ],
            [*self._stored(f.T @ (ca.triu2symm(ca.triu(loaded)) @ f)), *elements("slope", slope)],
        )

    def _backward_row(self) -> Function:
        f, g, y = self._moved_parts()
        soft = g[self._costs :, :].T @ self.vector("share", g.size1())[self._costs :, 0]
        row = f.T @ (y @ self.vector("row", len(self._kept), copied=True) + soft)
        return self.function(
            "Adds shares of the soft rows to a gradient in y, and takes it a stage back.",
            "kg_stage_backward_row",
            [_STAGE, "const kg_real share[KG_ROWS]", f"kg_real row{_Y}"],
            elements("row", row),
        )

    def _add_square(self) -> Function:
        size = len(self._kept)
        row = self.vector("row", size, copied=True)
        scaled = self.symbol("scale") * row
        return self.function(
            "Adds scale * (value + row . y)^2 to the cost to go.",
            "kg_stage_add_square",
            ["kg_real scale", "kg_real value", f"const kg_real row{_Y}", _CURVATURE, _SLOPE],
            [
                *self._stored(self._curvature(copied=False) + scaled @ row.T),
                *elements("slope", self.vector("slope", size) + self.symbol("value") * scaled),
            ],
        )

    def _feed_back(self) -> Function:
        gains, z = self.vector("gains", len(self._kept)), self.vector("z", self._size)
        return self.function(
            "sum = gains . y, where y is taken from z.",
            "kg_stage_feed_back",
            [f"const kg_real gains{_Y}", f"const kg_real z{_Z}", "kg_real sum[1]"],
            elements("sum", ca.dot(gains, z[self._kept])),
        )

    def _moved_parts(self) -> tuple[ca.SX, ca.SX, ca.SX]:
        """For what the inputs move at a stage's end: F by y, G, and the places of y among it."""
        places = ca.SX.eye(self._size)[self._moved, self._kept]
        return self._f[self._moved, self._kept], self._g[:, self._moved], places

    def _pairs(self) -> list[tuple[int, int]]:
        return list(itertools.combinations_with_replacement(range(len(self._kept)), 2))

    def _curvature(self, copied: bool) -> ca.SX:
        """A symmetric matrix that is read from its upper triangle."""
        matrix = ca.SX(len(self._kept), len(self._kept))
        for i, j in self._pairs():
            local = f"p{i}_{j}" if copied else None
            matrix[i, j] = matrix[j, i] = self.symbol(f"curvature[{i}][{j}]", local)
        return matrix

    def _stored(self, matrix: ca.SX) -> list[tuple[str, ca.SX]]:
        """The upper triangle, and all of the inputs' block, so that an input's row is whole."""
        upper = [(f"curvature[{i}][{j}]", matrix[i, j]) for i, j in self._pairs()]
        within = itertools.combinations(range(self._inputs), 2)
        return [*upper, *((f"curvature[{j}][{i}]", matrix[i, j]) for i, j in within)]


def input_weight(problem: Problem) -> float:
    """The least weight on an input's command and its change: the scale of the solver's slopes."""
    symbols = [{COMMAND, TURN_CHANGE}, *({u.command, u.change} for u in problem.inputs)]
    costs = problem.guidance.costs
    return min(sum(c.weight for c in costs if c.expression.symbols & own) for own in symbols)


def _varying(matrix: ca.SX) -> list[tuple[int, int]]:
    return [(i, j) for i, j in np.ndindex(matrix.shape) if not matrix[i, j].is_constant()]


def _places(entries: list[tuple[int, int]], first: int) -> Places:
    return {at: f"stage->slope[{index}]" for index, at in enumerate(entries, first)}


def _reached(links: np.ndarray, sources: np.ndarray) -> list[int]:
    """All that follow from the sources, where links[i, j] says that i follows from j."""
    for _ in links:
        sources = sources | links[:, sources].any(axis=1)
    return [int(index) for index in np.flatnonzero(sources)]


def _distinct_rows(matrix: ca.SX) -> tuple[ca.SX, ca.SX]:
    """Zeros and ones, and the distinct rows, whose product is the matrix.

    An input without a lag is also a state. Merging the two first saves a row of each product.
    """
    texts = [str(ca.densify(row)) for row in ca.vertsplit(matrix)]
    distinct = list(dict.fromkeys(texts))
    choice = ca.sparsify(ca.DM([[float(text == each) for each in distinct] for text in texts]))
    return ca.SX(choice), matrix[[texts.index(text) for text in distinct], :]
