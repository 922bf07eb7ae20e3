"""Which of a stage's numbers matter with several inputs, and where the C keeps them."""

import casadi as ca
import numpy as np

from kitegen.codegen.writer import Assignments

Entry = tuple[int, int]
Places = dict[Entry, str]  # Where a stage keeps each entry of a matrix.

_ANGLES = 2  # Every row's gradient by these is stored, since placing a figure reads it too.


class Layout:
    """For z = (x, u), z' = F z with F = [a b; 0 I], and rows = values + G z'.

    The cost to go is a function of y: the inputs, and then the states that matter to it. Those
    that no input moves, such as a wind, do not. Nor do those that nothing follows from, such as the
    inputs' last changes.

    The few rows of F that are nearly full are stored whole, in the order of y, for vector
    instructions. Of all else a stage stores only the entries that vary.
    """

    def __init__(self, a: ca.SX, b: ca.SX, gradients: ca.SX) -> None:
        self.states, self.inputs = states, inputs = b.shape
        self.size = states + inputs
        self.f = ca.sparsify(transition(a, b))
        links = np.array(ca.DM(self.f.sparsity(), 1)) > 0
        self.moved = _reached(links, np.arange(self.size) >= states)
        kept = [i for i in self.moved if links[self.moved, i].any()]
        counts = links[:, kept].sum(axis=1)
        self.dense = [i for i in self.moved if counts[i] >= min(len(kept) / 2, counts.max())]
        # Those that the other rows depend on stand together, after the inputs.
        sparse = links[[i for i in self.moved if i not in self.dense]]
        self.kept = sorted(kept, key=lambda i: (i < states, i < states and not sparse[:, i].any()))
        self.width = len(kept) + 2 - len(kept) % 2  # With a constant, in whole pairs.

        # A further input is a state too, which need not be kept beside its last command.
        self.twins = {states - 2 * inputs + j: j for j in range(1, inputs)}
        self.lean = [i for i in sorted(kept, key=lambda i: i < states) if i not in self.twins]

        whole = {
            (i, j): f"stage->dense[{row}][{column}]"
            for row, i in enumerate(self.dense)
            for column, j in enumerate(self.kept)
        }
        of_f = [at for at in varying(self.f) if at not in whole]
        of_g = [(i, j) for i, j in varying(gradients) if j >= _ANGLES]
        self.slopes = len(of_f) + len(of_g)
        self.f_places = whole | _numbered(of_f, 0)
        self.g_places = _numbered(of_g, len(of_f)) | {
            (i, j): f"stage->gradient[{i}][{j}]" for i, j in np.ndindex(gradients.size1(), _ANGLES)
        }

    @property
    def sizes(self) -> tuple[tuple[str, int, str], ...]:
        return (
            ("KEPT", len(self.kept), "inputs and states that the cost to go depends on"),
            ("WIDTH", self.width, "those and a constant, made even"),
            ("LEAN", len(self.lean), "last commands, and other states that a plan depends on"),
            ("DENSE", len(self.dense), "states that depend on most others"),
            ("SLOPES", self.slopes, "further numbers that a stage keeps of its matrices"),
        )

    def stored_dynamics(self, a: ca.SX, b: ca.SX) -> Assignments:
        f, rows = transition(a, b), range(len(self.dense))
        padding = range(len(self.kept), self.width)
        return [
            *((place, f[at]) for at, place in self.f_places.items()),
            *((f"stage->dense[{row}][{column}]", ca.SX(0)) for row in rows for column in padding),
        ]

    def stored_gradients(self, gradients: ca.SX) -> Assignments:
        return [(place, gradients[at]) for at, place in self.g_places.items()]


def transition(a: ca.SX, b: ca.SX) -> ca.SX:
    return ca.blockcat([[a, b], [ca.SX(b.size2(), a.size1()), ca.SX.eye(b.size2())]])


def varying(matrix: ca.SX) -> list[Entry]:
    return [(i, j) for i, j in np.ndindex(matrix.shape) if not matrix[i, j].is_constant()]


def _numbered(entries: list[Entry], first: int) -> Places:
    return {at: f"stage->slope[{index}]" for index, at in enumerate(entries, first)}


def _reached(links: np.ndarray, sources: np.ndarray) -> list[int]:
    """All that follow from the sources, where links[i, j] says that i follows from j."""
    for _ in links:
        sources = sources | links[:, sources].any(axis=1)
    return [int(index) for index in np.flatnonzero(sources)]
