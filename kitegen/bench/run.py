"""Builds each backend, and times it inside C."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kitegen.acados import installation
from kitegen.bench import workloads
from kitegen.bench.workloads import Workload
from kitegen.bindings.library import Library, open_compiled
from kitegen.codegen.prefix import prefixed
from kitegen.codegen.render import RUNTIME
from kitegen.compiler import build_problem
from kitegen.ir.options import Backend, Options
from kitegen.ir.problem import Problem
from kitegen.presets import preset_file
from kitegen.spec import load_problem

_DECLARATIONS = """
    void kg_time_solves(kg_guidance *, const kg_guidance_request[], int, bool,
        kg_guidance_solution[], int64_t[]);
"""


@dataclass(frozen=True)
class Timing:
    median_us: float
    max_us: float
    max_error: float  # rad, over all commands of all problems
    median_iterations: float
    max_iterations: int
    warm_started: bool


def run(repeats: int) -> dict[str, dict[str, Timing]]:
    """Timings by workload and solver."""
    problem = load_problem(preset_file("paper"))
    backends: list[Backend] = (
        ["acados", "standalone"] if installation.is_usable() else ["standalone"]
    )
    libraries = {backend: _timed_library(problem, backend) for backend in backends}
    loads = {"cold": workloads.cold(problem), "flight": workloads.flight(problem)}
    return {
        name: {backend: _best(c, load, repeats) for backend, c in libraries.items()}
        for name, load in loads.items()
    }


def _timed_library(problem: Problem, backend: Backend) -> Library:
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        folder = Path(scratch)
        manifest = build_problem(problem, folder, Options(backend, "double", "host"))
        source = (RUNTIME / "bench" / "kg_timing.c").read_text(encoding="utf-8")
        (folder / "timing.c").write_text(prefixed(source, problem.name), encoding="utf-8")
        return open_compiled(folder, manifest, ["timing.c"], prefixed(_DECLARATIONS, problem.name))


def _best(c: Library, load: Workload, repeats: int) -> Timing:
    starts = (False, True) if load.is_sequence else (False,)
    return min((_time(c, load, warm, repeats) for warm in starts), key=lambda t: t.median_us)


def _time(c: Library, load: Workload, warm: bool, repeats: int) -> Timing:
    """Each problem's time is the least of `repeats` passes over the whole workload."""
    count = len(load.requests)
    requests, solutions = c.new("guidance_request[]", count), c.new("guidance_solution[]", count)
    np.frombuffer(c.ffi.buffer(requests))[:] = np.concatenate([r.flatten() for r in load.requests])
    elapsed_ns = np.zeros((repeats, count), np.int64)
    solver = c.new("guidance *")
    c.guidance_init(solver)
    for row in elapsed_ns:
        c.time_solves(solver, requests, count, warm, solutions, c.ffi.from_buffer("int64_t[]", row))
    c.guidance_free(solver)

    microseconds = elapsed_ns.min(axis=0) / 1000
    commands = np.array([list(solution.commands) for solution in solutions])
    iterations = [solution.iterations for solution in solutions]
    return Timing(
        median_us=float(np.median(microseconds)),
        max_us=float(microseconds.max()),
        max_error=float(np.abs(commands - load.answers).max()),
        median_iterations=float(np.median(iterations)),
        max_iterations=max(iterations),
        warm_started=warm,
    )
