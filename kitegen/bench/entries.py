"""Which solver is timed on which workload, and the best way to run each peer there.

The formulations and settings are the fastest found that reach 1e-6 rad on every problem.
docs/evidence/performance.md says what else was tried.
"""

from dataclasses import dataclass
from typing import Protocol

from kitegen.bench.harness import Pass, time_requests, time_solves
from kitegen.bench.peers import Basis, Daqp, Osqp, Piqp, Start
from kitegen.bench.rti import RealTimeIteration
from kitegen.bindings.library import Library
from kitegen.contract.constants.common import TIGHT_GAP
from kitegen.interface import Array

# The duality gap decides PIQP's error, so its other tolerances can be loose.
_PIQP = {
    "eps_abs": 1e-6,
    "eps_rel": 1e-13,
    "eps_duality_gap_abs": 1e-11,
    "eps_duality_gap_rel": 1e-15,
    "delta_init": 1e-6,
    "tau": 0.99999,
    "preconditioner_iter": 0,
}
_OSQP_COLD = Osqp(
    Basis.COMMANDS,
    warm=False,
    rho=30,
    alpha=1.6,
    tolerance=3e-8,
    rho_tolerance=5,
    rho_interval=25,
    check_interval=25,
)
_OSQP_WARM = Osqp(
    Basis.WHITENED,
    warm=True,
    rho=0.3,
    alpha=1.9,
    tolerance=1e-8,
    rho_tolerance=2,
    rho_interval=50,
    check_interval=1,
)
_FIRST_BARRIERS = (1e-3, 1e-5)


class Method(Protocol):
    """One way to run a solver."""

    @property
    def warm(self) -> bool: ...

    def __call__(self, c: Library, rows: Array) -> Pass: ...


@dataclass(frozen=True)
class Backend:
    """The solver that is compiled into the library."""

    warm: bool

    def __call__(self, c: Library, rows: Array) -> Pass:
        return time_solves(c, rows, self.warm)


@dataclass(frozen=True)
class WholePlan:
    """The library's roll-out, linearisation and solve."""

    warm: bool = True

    def __call__(self, c: Library, rows: Array) -> Pass:
        return time_requests(c, rows, c.time_plans)


def iterations(posed: tuple[Array, Array, int]) -> list[Method]:
    """The ways to run acados's real-time iteration."""
    return [RealTimeIteration(posed, barrier, TIGHT_GAP) for barrier in _FIRST_BARRIERS]


def methods(solver: str, is_sequence: bool) -> list[Method]:
    """Where there are several, a first pass picks the one with the least mean."""
    if solver == "daqp":
        starts = (
            [Start.GUESSED, Start.WARM, Start.KEPT, Start.PACED] if is_sequence else [Start.GUESSED]
        )
        return [Daqp(Basis.WHITENED, start) for start in starts]
    if solver == "piqp":
        tuned = {} if is_sequence else {"preconditioner_iter": 10}
        return [Piqp(Basis.CHANGES, _PIQP | tuned)]
    if solver == "osqp":
        return [_OSQP_WARM if is_sequence else _OSQP_COLD]
    return [Backend(warm) for warm in ((False, True) if is_sequence else (False,))]
