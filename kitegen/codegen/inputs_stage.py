"""The linear algebra of one stage with several inputs, with its known zeros and ones folded in."""

import casadi as ca

from kitegen.codegen.inputs_layout import Entry, Layout, Places, varying
from kitegen.codegen.precision import RealType
from kitegen.codegen.stage import balanced_sum
from kitegen.codegen.writer import Assignments, Function, Writer, elements
from kitegen.ir.problem import COMMAND, TURN_CHANGE, Problem

_STAGE = "const kg_stage *stage"
_Z, _Y = "[KG_QP_STATES + KG_INPUTS]", "[KG_WIDTH]"
_MATRIX, _PARTS = f"kg_real matrix[KG_KEPT]{_Y}", "kg_stage_parts *parts"


class InputsStage(Writer):
    """See Layout for the letters. The cost to go is a matrix with a row for each entry of y: its
    curvature from the diagonal on, and then its slope. An input's row is whole.
    """

    def __init__(
        self, problem: Problem, real: RealType, a: ca.SX, b: ca.SX, values: ca.SX, gradients: ca.SX
    ) -> None:
        super().__init__(problem.name, real, {})
        self.layout = layout = Layout(a, b, gradients)
        self._values, self._gradients = values, gradients
        self._costs, self._kept = len(problem.guidance.costs), len(layout.kept)
        self._f = self._as_read(layout.f, layout.f_places)
        self._g = self._as_read(gradients, layout.g_places)
        self.sizes = layout.sizes
        self.stored_dynamics, self.stored_gradients = (
            layout.stored_dynamics,
            layout.stored_gradients,
        )
        # A microcontroller's time goes by the number of operations. A larger processor's goes by
        # the longest chain of them, and it works on pairs.
        self._is_large = not real.suffix

    @property
    def costs_vary(self) -> bool:
        """Whether the cost rows differ from stage to stage."""
        return not ca.horzcat(self._values, self._gradients)[: self._costs, :].is_constant()

    def functions(self) -> list[Function]:
        return [
            self._unpack(),
            *self._lean_forms(),
            self._forward(),
            *self._backward_costs(),
            self._backward_row(),
            self._add_square(),
            self._feed_back(),
        ]

    def _as_read(self, matrix: ca.SX, places: Places) -> ca.SX:
        """The matrix as it is read from a stage, except for entries that are constants."""
        result = ca.sparsify(matrix)
        for at in varying(matrix):
            result[at] = self.symbol(places[at])
        return result

    def _unpack(self) -> Function:
        f, n = self._f[: self.layout.states, :], self.layout.states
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
        lean, inputs = self.layout.lean, self.layout.inputs
        z = ca.SX(self.layout.size, len(lean) + inputs)  # By the lean state and the commands.
        for state, column in [
            *((i, lean.index(i)) for i in lean[inputs:]),
            *self.layout.twins.items(),
        ]:
            z[state, column] = 1
        z[self.layout.states :, len(lean) :] = ca.SX.eye(inputs)
        lines = ca.vertcat(self._f[lean, :], self._g @ self._f) @ z
        columns = elements("column", lines.T, matrix=True)
        state = z[: self.layout.states, : len(lean)].T @ self.vector("x", self.layout.states)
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
        following = self._times(self._f, self.vector("z", self.layout.size, copied=True))
        return self.function(
            "z = F z, where F = [a b; 0 I]. Then change = G z, where G is the rows' gradient.",
            "kg_stage_forward",
            [_STAGE, f"kg_real z{_Z}", "kg_real change[KG_ROWS]"],
            [
                *elements("z", following[: self.layout.states]),
                *elements("change", self._g @ following),
            ],
        )

    def _backward_costs(self) -> list[Function]:
        """F' L F, where L is the cost to go with the stage's costs, and F is D above S.

        D has the dense rows. With inner = L_DD and cross = L_DS S, it is (inner D + cross)' D +
        rest, and rest = D' cross + S' L_SS S has few entries.
        """
        layout, kept, count = self.layout, self._kept, len(self.layout.dense)
        f, g, y = self._moved_parts()
        first = [layout.moved.index(i) for i in layout.dense]
        merged, f = _distinct_rows(f, first)
        g, y = g[: self._costs, :] @ merged, merged.T @ y
        weight, before = self.vector("weight", self._costs), self._matrix()
        loaded = y @ before[:, :kept] @ y.T + g.T @ (ca.diag(weight) @ g)
        loaded = ca.triu2symm(ca.triu(loaded))
        slope = y @ before[:, kept] + g.T @ (weight * self.vector("value", self._costs))
        cross = loaded[:count, count:] @ f[count:, :]
        rest = f[:count, :].T @ cross + f[count:, :].T @ (loaded[count:, count:] @ f[count:, :])
        rest = ca.sparsify(ca.horzcat(rest, f.T @ slope))

        dense = self._symbols("stage->dense", count, layout.width)
        dense[:, self._columns :] = 0
        inner = self._symbols("parts->inner", count, count)
        spread = self._symbols("parts->spread", count, kept)
        spread += self.unless_known(cross, "parts->cross[{}][{}]")
        rest_at = [at for at in self._entries(exact=True) if not rest[at].is_zero()]
        total = self._symbols("matrix", *rest.shape) + self._symbols("parts->rest", *rest.shape)
        return [
            self.function(
                "Adds the cost rows at these values to the cost to go: inner, cross and rest.",
                "kg_stage_load",
                [
                    *(_STAGE, "const kg_real weight[KG_ROWS]", "const kg_real value[KG_ROWS]"),
                    *(_MATRIX, _PARTS),
                ],
                [
                    *elements("parts->inner", loaded[:count, :count], matrix=True),
                    *((f"parts->cross[{i}][{j}]", cross[i, j]) for i, j in varying(cross)),
                    *((f"parts->rest[{i}][{j}]", rest[i, j]) for i, j in rest_at),
                ],
            ),
            self.function(
                "Then spread = inner dense.",
                "kg_stage_spread",
                [_STAGE, _PARTS],
                elements("parts->spread", (inner @ dense)[:, : self._columns], matrix=True),
            ),
            self.function(
                "Then matrix = (spread + cross)' dense.",
                "kg_stage_gather",
                [_STAGE, f"const {_PARTS}", _MATRIX],
                self._stored(spread.T @ dense),
            ),
            self.function(
                "Then matrix += rest. That is the cost to go at the stage's start.",
                "kg_stage_add_rest",
                [f"const {_PARTS}", _MATRIX],
                [(f"matrix[{i}][{j}]", total[i, j]) for i, j in rest_at],
            ),
        ]

    def _backward_row(self) -> Function:
        f, g, y = self._moved_parts()
        soft = g[self._costs :, :].T @ self.vector("share", g.size1())[self._costs :, 0]
        row = f.T @ (y @ self.vector("row", self._kept, copied=True) + soft)
        return self.function(
            "Adds shares of the soft rows to a gradient in y, and takes it a stage back.",
            "kg_stage_backward_row",
            [_STAGE, "const kg_real share[KG_ROWS]", f"kg_real row{_Y}"],
            elements("row", row),
        )

    def _add_square(self) -> Function:
        row = self.vector("row", self.layout.width, copied=True)
        square = (self.symbol("scale") * row[: self._kept]) @ row.T
        return self.function(
            "Adds scale * (row . (y, 1))^2 to the cost to go.",
            "kg_stage_add_square",
            ["kg_real scale", f"const kg_real row{_Y}", _MATRIX],
            self._stored(self._symbols("matrix", *square.shape) + square),
        )

    def _feed_back(self) -> Function:
        """The inputs come last, since they are the last to be known."""
        inputs, kept = self.layout.inputs, self.layout.kept
        gains, y = self.vector("gains", self._kept), self.vector("z", self.layout.size)[kept]
        total = self._times(gains[inputs:].T, y[inputs:])
        for index in range(inputs):
            total += gains[index] * y[index]
        return self.function(
            "sum = gains . y, where y is taken from z.",
            "kg_stage_feed_back",
            [f"const kg_real gains{_Y}", f"const kg_real z{_Z}", "kg_real sum[1]"],
            elements("sum", total),
        )

    def _times(self, matrix: ca.SX, vector: ca.SX) -> ca.SX:
        if not self._is_large:
            return matrix @ vector
        rows = (ca.sparsify(row * vector.T).nonzeros() for row in ca.vertsplit(matrix))
        return ca.vertcat(*(balanced_sum(terms or [ca.SX(0)]) for terms in rows))

    def _moved_parts(self) -> tuple[ca.SX, ca.SX, ca.SX]:
        """For what the inputs move at a stage's end: F by y, G, and the places of y among it."""
        moved, kept = self.layout.moved, self.layout.kept
        return self._f[moved, kept], self._g[:, moved], ca.SX.eye(self.layout.size)[moved, kept]

    @property
    def _columns(self) -> int:
        return self.layout.width if self._is_large else self._kept

    def _entries(self, exact: bool) -> list[Entry]:
        """Those of the matrix that count. Unless `exact`, a large processor gets whole pairs."""
        is_paired = self._is_large and not exact
        end = self.layout.width if is_paired else self._kept + 1
        firsts = (
            0 if i < self.layout.inputs else i - is_paired * (i % 2) for i in range(self._kept)
        )
        return [(i, j) for i, first in enumerate(firsts) for j in range(first, end)]

    def _symbols(self, name: str, rows: int, columns: int) -> ca.SX:
        return ca.vertcat(*(self.vector(f"{name}[{i}]", columns).T for i in range(rows)))

    def _matrix(self) -> ca.SX:
        """The curvature, as it is read from the upper triangle, and the slope."""
        stored, kept = self._symbols("matrix", self._kept, self._kept + 1), self._kept
        return ca.horzcat(ca.triu2symm(ca.triu(stored[:, :kept])), stored[:, kept])

    def _stored(self, matrix: ca.SX) -> Assignments:
        return [(f"matrix[{i}][{j}]", matrix[i, j]) for i, j in self._entries(exact=False)]


def input_weight(problem: Problem) -> float:
    """The least weight on an input's command and its change: the scale of the solver's slopes."""
    symbols = [{COMMAND, TURN_CHANGE}, *({u.command, u.change} for u in problem.inputs)]
    costs = problem.guidance.costs
    return min(sum(c.weight for c in costs if c.expression.symbols & own) for own in symbols)


def _distinct_rows(matrix: ca.SX, first: list[int]) -> tuple[ca.SX, ca.SX]:
    """Zeros and ones, and the distinct rows, whose product is the matrix. `first` come first.

    An input without a lag is also a state. Merging the two first saves a row of each product.
    """
    texts = [str(ca.densify(row)) for row in ca.vertsplit(matrix)]
    texts = [f"row {i}" if i in first else text for i, text in enumerate(texts)]
    distinct = list(dict.fromkeys([*(texts[i] for i in first), *texts]))
    choice = ca.sparsify(ca.DM([[float(text == each) for each in distinct] for text in texts]))
    return ca.SX(choice), matrix[[texts.index(text) for text in distinct], :]
