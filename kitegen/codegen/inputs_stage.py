"""The linear algebra of one stage with several inputs, with its known zeros and ones folded in."""

import itertools

import casadi as ca
import numpy as np

from kitegen.codegen.precision import RealType
from kitegen.codegen.writer import Function, Writer, elements
from kitegen.ir.problem import Problem

_STAGE = "const kg_stage *stage"
_Z = "[KG_QP_STATES + KG_INPUTS]"
_SLOPE, _CURVATURE = f"kg_real slope{_Z}", f"kg_real curvature{_Z}{_Z}"
_GAINS = "kg_real gains[KG_QP_STATES]"


class InputsStage(Writer):
    """x' = a x + b u, and rows = values + gradients (x', u).

    The backward functions leave out each state that no input moves, such as a wind, and each that
    nothing follows from, such as an input's last change. Neither has a part in any feedback.
    """

    def __init__(
        self, problem: Problem, real: RealType, a: ca.SX, b: ca.SX, values: ca.SX, gradients: ca.SX
    ) -> None:
        super().__init__(problem.name, real, {})
        self._values, self._gradients = values, gradients
        self._states, self._costs = a.size1(), len(problem.guidance.costs)
        self._size = a.size1() + b.size2()
        self._g = self.unless_known(gradients, "stage->gradient[{}][{}]")
        self._f = ca.blockcat(
            [
                [
                    self.unless_known(a, "stage->a[{}][{}]"),
                    self.unless_known(b, "stage->b[{}][{}]"),
                ],
                [ca.SX(b.size2(), a.size1()), ca.SX.eye(b.size2())],
            ]
        )
        links = np.array(ca.DM(self._f.sparsity(), 1)) > 0
        self._moved = _reached(links, np.arange(self._size) >= self._states)
        self._kept = [i for i in self._moved if links[np.ix_(self._moved, [i])].any()]
        # The gains are stored without gaps, in the room that the inputs' last changes leave.
        assert len(self._kept) <= self._states

    @property
    def costs_vary(self) -> bool:
        """Whether the cost rows differ from stage to stage."""
        return not ca.horzcat(self._values, self._gradients)[: self._costs, :].is_constant()

    def functions(self) -> list[Function]:
        return [
            self._forward(),
            self._backward_slope(),
            self._backward_curvature(),
            self._gains(),
            self._eliminate(),
            self._feed_back(),
        ]

    def _forward(self) -> Function:
        following = self._f @ self.vector("z", self._size, copied=True)
        return self.function(
            "z = F z, where F = [a b; 0 I]. Then change = G z, where G is the rows' gradient.",
            "kg_stage_forward",
            [_STAGE, f"kg_real z{_Z}", "kg_real change[KG_ROWS]"],
            [*elements("z", following[: self._states]), *elements("change", self._g @ following)],
        )

    def _backward_slope(self) -> Function:
        f, g = self._f[self._moved, self._kept], self._g[:, self._moved]
        loaded = self._slope()[self._moved] + g.T @ self.vector("force", g.size1())
        return self.function(
            "slope = F' (slope + G' force), where it has a part in the feedback",
            "kg_stage_backward_slope",
            [_STAGE, "const kg_real force[KG_ROWS]", _SLOPE],
            zip((f"slope[{i}]" for i in self._kept), ca.vertsplit(f.T @ loaded), strict=True),
        )

    def _backward_curvature(self) -> Function:
        f, g = self._f[self._moved, self._kept], self._g[:, self._moved]
        merged, f = _distinct_rows(f)
        g, p = g @ merged, merged.T @ self._curvature()[self._moved, self._moved] @ merged
        loaded = p + g.T @ (ca.diag(self.vector("stiffness", g.size1())) @ g)
        return self.function(
            "curvature = F' (curvature + G' diag(stiffness) G) F, in the upper triangle",
            "kg_stage_backward_curvature",
            [_STAGE, "const kg_real stiffness[KG_ROWS]", _CURVATURE],
            self._stored(f.T @ (ca.triu2symm(ca.triu(loaded)) @ f)),
        )

    def _gains(self) -> Function:
        column = ca.vertcat(*(self.symbol(f"curvature[{i}][column]", f"p{i}") for i in self._kept))
        return self.function(
            "gains = scale * a column of the curvature. The inputs' own block is stored in full.",
            "kg_stage_gains",
            [_CURVATURE, "int column", "kg_real scale", _GAINS],
            elements("gains", self.symbol("scale") * column),
        )

    def _eliminate(self) -> Function:
        kept = self._kept
        gains = self.vector("gains", len(kept), copied=True)
        column = ca.vertcat(*(self.symbol(f"curvature[{i}][column]", f"p{i}") for i in kept))
        slope = self._slope()[kept] + self.symbol("offset") * column
        return self.function(
            "Puts offset + gains . z in the place of the input of this column.",
            "kg_stage_eliminate",
            [f"const {_GAINS}", "kg_real offset", "int column", _CURVATURE, _SLOPE],
            [
                *self._stored(self._curvature(copied=False)[kept, kept] + column @ gains.T),
                *zip((f"slope[{i}]" for i in kept), ca.vertsplit(slope), strict=True),
            ],
        )

    def _feed_back(self) -> Function:
        gains, z = self.vector("gains", len(self._kept)), self.vector("z", self._size)
        return self.function(
            "sum = gains . z",
            "kg_stage_feed_back",
            [f"const {_GAINS}", f"const kg_real z{_Z}", "kg_real sum[1]"],
            elements("sum", ca.dot(gains, z[self._kept])),
        )

    def _slope(self) -> ca.SX:
        slope = ca.SX(self._size, 1)
        for i in self._kept:
            slope[i] = self.symbol(f"slope[{i}]", f"slope{i}")
        return slope

    def _curvature(self, copied: bool = True) -> ca.SX:
        """A symmetric matrix that is read from its upper triangle."""
        matrix = ca.SX(self._size, self._size)
        for i, j in itertools.combinations_with_replacement(self._kept, 2):
            local = f"p{i}_{j}" if copied else None
            matrix[i, j] = matrix[j, i] = self.symbol(f"curvature[{i}][{j}]", local)
        return matrix

    def _stored(self, matrix: ca.SX) -> list[tuple[str, ca.SX]]:
        """The upper triangle, and all of the inputs' block, so that an input's column is whole."""
        pairs = list(itertools.combinations_with_replacement(enumerate(self._kept), 2))
        upper = [(f"curvature[{i}][{j}]", matrix[row, column]) for (row, i), (column, j) in pairs]
        mirrored = [
            (f"curvature[{j}][{i}]", matrix[row, column])
            for (row, i), (column, j) in pairs
            if self._states <= i < j
        ]
        return [*upper, *mirrored]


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
