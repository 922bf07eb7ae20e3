"""DAQP, PIQP and OSQP, each given the guidance problem in the form that suits it."""

import ctypes
import enum
import importlib
import importlib.metadata
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from kitegen.bench.harness import TIMING, Pass, time_requests
from kitegen.bindings.library import Library
from kitegen.contract.status import Status
from kitegen.errors import ToolError
from kitegen.interface import Array

FILES = (*TIMING, "kg_peers.h", "kg_condense.c", "kg_standard.c", "kg_daqp.c", "kg_osqp.c")
FILES_FOR_INPUTS = (*TIMING, "kg_peers.h", "kg_condense_inputs.c", "kg_daqp.c")  # Only for DAQP.

# kg_daqp.c and kg_osqp.c repeat these versions' struct layouts. With others they could crash.
# PIQP is called through Python, but its settings and timers change between versions.
CHECKED_VERSIONS = {"daqp": "0.11.0", "piqp": "0.7.0", "osqp": "1.1.3"}

# The extension module, and the functions in the order of the struct in the solver's C file.
_EXPORTS = {
    "daqp": (
        "daqp",
        "setup_daqp daqp_set_soft_weights daqp_update_ldp daqp_solve "
        "free_daqp_workspace free_daqp_ldp",
    ),
    "osqp": (
        "osqp.ext_builtin",
        "osqp_set_default_settings osqp_setup osqp_update_data_vec osqp_update_data_mat "
        "osqp_warm_start osqp_solve osqp_cleanup",
    ),
}

_OSQP_REFUSED, _OSQP_INTERRUPTED = 1, 2  # As kg_osqp_outcome.


class Basis(enum.IntEnum):
    """As kg_basis in kg_peers.h, which explains them."""

    COMMANDS = 0
    CHANGES = 1
    WHITENED = 2


class Start(enum.IntEnum):
    """As kg_daqp_start."""

    EMPTY = 0
    GUESSED = 1
    WARM = 2
    KEPT = 3
    PACED = 4


def why_unusable(peer: str) -> str | None:
    try:
        version = importlib.metadata.version(peer)
        if version != CHECKED_VERSIONS[peer]:
            return f"version {version} is installed, but only {CHECKED_VERSIONS[peer]} was checked"
        importlib.import_module(peer)
        if peer in _EXPORTS:
            _addresses(peer)
    except importlib.metadata.PackageNotFoundError:
        return "it is not installed"
    except (ImportError, OSError, AttributeError) as error:
        return f"this build of it cannot be called ({error})"
    return None


def _addresses(peer: str) -> list[int | None]:
    name, functions = _EXPORTS[peer]
    module = importlib.import_module(name)
    if peer == "osqp" and (module.OSQP_USE_FLOAT or module.OSQP_USE_LONG):
        raise ImportError("its numbers are not int and double")
    library = ctypes.CDLL(module.__file__)
    return [ctypes.cast(getattr(library, f), ctypes.c_void_p).value for f in functions.split()]


@dataclass(frozen=True)
class Daqp:
    basis: Basis
    start: Start

    @property
    def warm(self) -> bool:
        return self.start >= Start.WARM

    def __call__(self, c: Library, rows: Array) -> Pass:
        given = c.ffi.new("uintptr_t[]", _addresses("daqp")), self.basis

        def call(guidance: Any, requests: Any, count: int, results: Any) -> None:
            if not c.time_daqp(*given, guidance, requests, count, self.start, results):
                raise ToolError("DAQP could not be set up")

        return time_requests(c, rows, call)


@dataclass(frozen=True)
class Osqp:
    """All but `warm` are the fields of kg_osqp_options."""

    basis: Basis
    warm: bool
    rho: float
    alpha: float
    tolerance: float
    rho_tolerance: float
    rho_interval: int
    check_interval: int
    soft_length: float = 0.3
    max_iterations: int = 20_000

    def __call__(self, c: Library, rows: Array) -> Pass:
        options = {name: value for name, value in asdict(self).items() if name != "warm"}
        given = c.ffi.new("uintptr_t[]", _addresses("osqp")), c.new("osqp_options *", options)

        def call(guidance: Any, requests: Any, count: int, results: Any) -> None:
            outcome = c.time_osqp(*given, guidance, requests, count, self.warm, results)
            if outcome == _OSQP_REFUSED:
                raise ToolError("OSQP could not be set up")
            if outcome == _OSQP_INTERRUPTED:
                raise KeyboardInterrupt

        return time_requests(c, rows, call)


@dataclass(frozen=True)
class Piqp:
    """Its wheel exports no C interface, so its own timers are added to the time of our C.

    It has no warm start. Set-up is not timed, as for OSQP.
    """

    basis: Basis
    settings: Mapping[str, float]
    soft_length: float = 0.1
    warm: bool = False
    _written: dict[int, list["_PiqpProblem"]] = field(default_factory=dict, repr=False)

    def __call__(self, c: Library, rows: Array) -> Pass:
        import piqp

        form, standard = (self.basis, self.soft_length), c.new("standard *")
        solutions = np.zeros((len(rows), len(standard.slope)))
        pointer = c.ffi.from_buffer("double[]", solutions)

        def call(guidance: Any, requests: Any, count: int, results: Any) -> None:
            if (key := hash(rows.tobytes())) not in self._written:
                self._written[key] = []
                for i in range(count):
                    c.time_formulation(*form, guidance, requests + i, 1, pointer, standard, results)
                    self._written[key].append(_PiqpProblem.read(c, standard))

            shape, native_ns = None, []
            for i, problem in enumerate(self._written[key]):
                if problem.shape != shape:
                    shape = problem.shape
                    solver = piqp.DenseSolver()
                    solver.settings.compute_timings = True
                    for name, value in self.settings.items():
                        setattr(solver.settings, name, value)
                    solver.setup(*problem.arguments)
                solver.update(*problem.arguments)
                is_solved = solver.solve() == piqp.PIQP_SOLVED
                x, info = solver.result.x, solver.result.info
                solutions[i, : len(x)] = x
                native_ns.append(round(1e9 * (info.update_time + info.solve_time)))
                results[i].iterations = info.iter
                results[i].status = Status.OK if is_solved else Status.SOLVER_FAILED

            c.time_formulation(*form, guidance, requests, count, pointer, standard, results)
            for result, elapsed_ns in zip(results, native_ns, strict=True):
                result.elapsed_ns += elapsed_ns

        return time_requests(c, rows, call)


@dataclass(frozen=True)
class _PiqpProblem:
    shape: tuple[int, int]  # Of the inequalities.
    arguments: tuple[Any, ...]

    @classmethod
    def read(cls, c: Library, standard: Any) -> "_PiqpProblem":
        """Sorts a kg_standard's rows into inequalities and simple bounds."""
        n, m = standard.variables, standard.rows

        def copy(numbers: Any, count: int, kind: type = float) -> Any:
            return np.frombuffer(c.ffi.buffer(numbers), kind, count).copy()

        def by_rows(matrix: Any, lines: int) -> Array:
            starts = copy(matrix.start, lines + 1, np.intc)
            dense = np.zeros((lines, n))
            places = (
                np.arange(lines).repeat(np.diff(starts)),
                copy(matrix.index, starts[-1], np.intc),
            )
            dense[places] = copy(matrix.value, starts[-1])
            return dense

        hessian, matrix = by_rows(standard.hessian, n).T, by_rows(standard.matrix, m)
        lower, upper = copy(standard.lower, m), copy(standard.upper, m)
        is_bound = np.count_nonzero(matrix, axis=1) == 1
        least, most = np.full(n, -np.inf), np.full(n, np.inf)
        _, variables = np.nonzero(matrix[is_bound])
        ends = np.sort(np.array([lower[is_bound], upper[is_bound]]) / matrix[is_bound].sum(1), 0)
        np.maximum.at(least, variables, ends[0])
        np.minimum.at(most, variables, ends[1])

        general = np.asfortranarray(matrix[~is_bound])
        cost = np.asfortranarray(hessian), copy(standard.slope, n)
        limits = general, lower[~is_bound], upper[~is_bound], least, most
        return cls(general.shape, (*cost, None, None, *limits))
