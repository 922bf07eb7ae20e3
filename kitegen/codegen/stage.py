"""The linear algebra of one stage of the guidance, with its known zeros and ones folded in."""

import itertools

import casadi as ca
import numpy as np

from kitegen.codegen.precision import RealType
from kitegen.codegen.writer import Assignments, Function, Writer, elements
from kitegen.ir.problem import Problem

_STAGE = "const kg_stage *stage"
_Z = "[KG_QP_STATES + 1]"


class Stage(Writer):
    """x' = a x + b u, and rows = values + gradients (x', u)."""

    sizes: tuple[tuple[str, int, str], ...] = ()  # Of the arrays of its own in the C.

    def __init__(
        self, problem: Problem, real: RealType, a: ca.SX, b: ca.SX, values: ca.SX, gradients: ca.SX
    ) -> None:
        super().__init__(problem.name, real, {})
        self._a, self._b, self._values, self._gradients = a, b, values, gradients
        self._size, self._costs = a.size1(), len(problem.guidance.costs)
        # A state that nothing follows from has no part in the cost to go.
        self._matters = [not a[:, index].is_zero() for index in range(self._size)] + [True]

    @property
    def costs_vary(self) -> bool:
        """Whether the cost rows differ from stage to stage."""
        return not ca.horzcat(self._values, self._gradients)[: self._costs, :].is_constant()

    def stored_dynamics(self, a: ca.SX, b: ca.SX) -> Assignments:
        return [*elements("stage->a", a, matrix=True), *elements("stage->b", b)]

    def stored_gradients(self, gradients: ca.SX) -> Assignments:
        return elements("stage->gradient", gradients, matrix=True)

    def functions(self) -> list[Function]:
        size = self._size + 1
        a = self.unless_known(self._a, "stage->a[{}][{}]")
        b = self.unless_known(self._b, "stage->b[{}]")
        g = self.unless_known(self._gradients, "stage->gradient[{}][{}]")
        f = ca.blockcat([[a, b], [ca.SX(1, size - 1), 1]])

        z, slope = self.vector("z", size, copied=True), self.vector("slope", size, copied=True)
        force, stiffness = self.vector("force", g.size1()), self.vector("stiffness", g.size1())
        p, upper = self._curvature(size)
        loaded = ca.triu2symm(ca.triu(p + g.T @ (ca.diag(stiffness) @ g)))
        curvature = f.T @ (loaded @ f)
        return [
            self._free_stage(f, g),
            self.function(
                "z = F z, where F = [a b; 0 1]. Then change = G z, where G is the rows' gradient.",
                "kg_stage_forward",
                [_STAGE, f"kg_real z{_Z}", "kg_real change[KG_ROWS]"],
                [*elements("z", (f @ z)[:-1]), *elements("change", g @ (f @ z))],
            ),
            self.function(
                "slope = F' (slope + G' force)",
                "kg_stage_backward_slope",
                [_STAGE, "const kg_real force[KG_ROWS]", f"kg_real slope{_Z}"],
                elements("slope", f.T @ (slope + g.T @ force)),
            ),
            self.function(
                "curvature = F' (curvature + G' diag(stiffness) G) F, in the upper triangle",
                "kg_stage_backward_curvature",
                [_STAGE, "const kg_real stiffness[KG_ROWS]", f"kg_real curvature{_Z}{_Z}"],
                [(f"curvature[{i}][{j}]", curvature[i, j]) for i, j in upper],
            ),
        ]

    def copy_gradient(self) -> Function:
        gradients = self._gradients
        varying = [at for at in np.ndindex(gradients.shape) if not gradients[at].is_constant()]
        entries = [f"gradient[{i}][{j}]" for i, j in varying]
        return self.function(
            "Overwrites a stage's gradient. What is the same in every stage is there already.",
            "kg_stage_copy_gradient",
            ["const kg_stage *from", "kg_stage *to"],
            [(f"to->{entry}", self.symbol(f"from->{entry}")) for entry in entries],
        )

    def _free_stage(self, f: ca.SX, g: ca.SX) -> Function:
        """A Riccati step on the costs alone. Where they aim at the path, it has no linear part."""
        size, costs = self._size, self._costs
        g, weights = g[:costs, :], ca.diag(self.vector("weight", costs))
        values = self.unless_known(self._values[:costs], "stage->value[{}]")
        p, upper = self._curvature(size)
        slope = ca.SX(size, 1) if values.is_zero() else self.vector("slope", size, copied=True)

        own = g.T @ weights @ g
        curvature = f.T @ (ca.triu2symm(ca.triu(ca.diagcat(p, ca.SX(1, 1)) + own)) @ f)
        gradient = f.T @ (ca.vertcat(slope, 0) + g.T @ weights @ values)
        coupling = ca.vertcat(curvature[:size, size], gradient[size])
        if self._real.suffix:  # A microcontroller's time goes by the number of operations.
            scale = -1 / curvature[size, size]
            gained = (scale * coupling) @ coupling.T
        else:  # A larger processor's goes by the longest chain, so little waits on the division.
            b = f[:, size]
            terms = [(b[i] * b[j] * (1 if i == j else 2)) * p[i, j] for i, j in upper]
            scale = -1 / balanced_sum([b.T @ own @ b, *terms])
            gained = (coupling @ coupling.T) * scale
        # The feedback is stored last, since the compiler would read the stage again after that.
        assignments = [
            *((f"curvature[{i}][{j}]", curvature[i, j] + gained[i, j]) for i, j in upper),
            *(() if values.is_zero() else elements("slope", gradient[:size] + gained[:size, size])),
            *elements("feedback", ca.vertcat(scale * coupling, scale)),
        ]
        return self.function(
            "A Riccati step on the costs alone: u = feedback . (x, 1); its last is -1 / curvature.",
            "kg_stage_backward_free",
            [
                _STAGE,
                "const kg_real weight[KG_ROWS]",
                "kg_real curvature[KG_QP_STATES][KG_QP_STATES]",
                "kg_real slope[KG_QP_STATES]",
                "kg_real feedback[KG_QP_STATES + 2]",
            ],
            assignments,
        )

    def _curvature(self, size: int) -> tuple[ca.SX, list[tuple[int, int]]]:
        """A symmetric matrix that is stored in its upper triangle, and the indices that count."""
        matrix, kept = ca.SX(size, size), [i for i in range(size) if self._matters[i]]
        upper = list(itertools.combinations_with_replacement(kept, 2))
        for i, j in upper:
            matrix[i, j] = matrix[j, i] = self.symbol(f"curvature[{i}][{j}]", f"p{i}_{j}")
        return matrix, upper


def balanced_sum(terms: list[ca.SX]) -> ca.SX:
    half = len(terms) // 2
    return balanced_sum(terms[:half]) + balanced_sum(terms[half:]) if half else terms[0]
