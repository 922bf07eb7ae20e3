"""Builds everything, times it in turns, and sums up."""

import contextlib
import platform
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kitegen.acados import installation
from kitegen.bench import cycle, entries, harness, peers, rti, steering, workloads
from kitegen.bench.harness import Pass
from kitegen.bench.results import Horizon, Results, Step, Times, Timing
from kitegen.bench.step import BLOCKS, Flight, Split
from kitegen.bench.stress import HardProblems
from kitegen.bindings.library import Library
from kitegen.contract.status import FAULTS
from kitegen.interface import Array
from kitegen.ir.options import HOST, Options
from kitegen.ir.problem import Problem
from kitegen.presets import preset_file
from kitegen.spec import load_problem
from kitegen.targets import host
from kitegen.version import __version__

HORIZONS = (30, 100, 300)
STEP_FLIGHT_DURATION = 60.0  # s: long enough for identification to settle.
HORIZON_PROBLEMS = 500
QUICK_SHARE = 0.2  # A quick run's share of the flights' duration and of the horizons' problems.


class Subject(NamedTuple):
    """A preset that the bench draws workloads from, and the solvers that are timed on them."""

    preset: str
    solvers: tuple[str, ...]


PAPER = Subject("paper", ("standalone", "acados", *peers.CHECKED_VERSIONS))
# PIQP's and OSQP's settings only suit the paper's problems.
AUTOPILOT = Subject("autopilot", ("standalone", "acados", "daqp"))
OPTIMAL = Subject("optimal", AUTOPILOT.solvers)
WORKLOADS = {
    "cold": PAPER,
    "flight": PAPER,
    "steering_cold": AUTOPILOT,
    "steering_flight": AUTOPILOT,
    "cycle_cold": OPTIMAL,
    "cycle_flight": OPTIMAL,
}
# The problems of cycle_flight from their start: our whole plan, and acados's real-time iteration.
WHOLE_PLAN = "cycle_plan"

# Yields the items, and may show how far it has got under a title.
Progress = Callable[[Sequence[Any], str], Iterable[Any]]
Jobs = dict[Any, Callable[[], Any]]


def run(repeats: int, quick: bool, native: bool, progress: Progress) -> Results:
    problem, share = load_problem(preset_file(PAPER.preset)), QUICK_SHARE if quick else 1
    machine, left_out = _machine(native), _left_out()
    # Everything that is timed is compiled alike, the peers' condensing included.
    standalone, acados = (
        Options(b, "double", HOST, native=native) for b in ("standalone", "acados")
    )
    c = harness.compile_timed(problem, standalone, (*peers.FILES, "kg_floor.c"))
    steered = steering.slow_autopilot()
    preparations: Jobs = {
        OPTIMAL: partial(
            _prepare_cycle, standalone, None if "acados" in left_out else acados, share
        ),
        (AUTOPILOT, "standalone"): partial(harness.compile_timed, steered, standalone, peers.FILES),
        "steering_cold": partial(steering.cold, steered),
        "steering_flight": partial(steering.flight, steered, share * steering.FLIGHT_DURATION),
        "cold": partial(workloads.cold, problem),
        "flight": partial(workloads.flight, problem, share * workloads.FLIGHT_DURATION),
        "long flights": partial(
            workloads.flight_at_horizons, problem, HORIZONS, share * workloads.FLIGHT_DURATION
        ),
        "step": partial(Flight, problem, standalone, c, share * STEP_FLIGHT_DURATION),
        **{
            h: partial(_at_horizon, problem, standalone, h, round(share * HORIZON_PROBLEMS))
            for h in HORIZONS
        },
    }
    if "acados" not in left_out:
        preparations[PAPER, "acados"] = partial(harness.compile_timed, problem, acados)
        preparations[AUTOPILOT, "acados"] = partial(harness.compile_timed, steered, acados)
    ready = {key: prepare() for key, prepare in progress(list(preparations.items()), "preparing")}
    ready |= ready.pop(OPTIMAL) | {(PAPER, "standalone"): c}

    chosen: dict[tuple[str, str], entries.Method] = {}
    jobs: Jobs = {}
    candidates = {
        (load, solver): (
            ready[subject, "acados" if solver == "acados" else "standalone"],
            entries.methods(solver, ready[load].is_sequence),
        )
        for load, subject in WORKLOADS.items()
        for solver in subject.solvers
        if solver not in left_out
    }
    for solver, methods in ready["whole plans"].items():
        candidates[WHOLE_PLAN, solver] = ready[OPTIMAL, "standalone"], methods
    for key, (library, methods) in progress(list(candidates.items()), "warming up"):
        rows = ready[key[0]].rows
        chosen[key] = _fastest(methods, library, rows)
        jobs[key] = partial(_with_warm_caches, chosen[key], library, rows)
    jobs |= {
        "clock": partial(harness.clock_microseconds, c),
        "floor": partial(harness.time_requests, c, ready["flight"].rows, c.time_floor),
        "step": ready["step"].time_steps,
        "blocks": ready["step"].time_blocks,
    }
    for horizon in HORIZONS:
        library, hard = ready[horizon]
        jobs[horizon, "hard"] = partial(harness.time_solves, library, hard)
        jobs[horizon, "flight"] = partial(
            harness.time_solves, library, ready["long flights"][horizon]
        )
    passes = in_turns(jobs, repeats, progress)

    clock_us = min(passes["clock"])
    timings: dict[str, dict[str, Timing]] = {load: {} for load, _ in chosen}
    for (load, solver), method in chosen.items():
        answers = ready[load].answers
        timings[load][solver] = summarise(passes[load, solver], answers, method.warm, clock_us)
    floor_us = float(np.median(_least(passes["floor"]))) - clock_us
    return Results(
        workloads=timings,
        floor_us=floor_us,
        step=_step(passes["step"], passes["blocks"], floor_us, clock_us),
        horizons={
            h: _horizon(ready[h][0], passes[h, "flight"], passes[h, "hard"], clock_us)
            for h in HORIZONS
        },
        left_out=left_out,
        clock_us=clock_us,
        repeats=repeats,
        quick=quick,
        machine=machine | {p: v for p, v in peers.CHECKED_VERSIONS.items() if p not in left_out},
    )


def in_turns(jobs: Jobs, repeats: int, progress: Progress) -> dict[Any, list[Any]]:
    """Every job has its turn before any repeats, so that a noisy minute hits all alike."""
    passes: dict[Any, list[Any]] = {key: [] for key in jobs}
    for key in progress(list(jobs) * repeats, "timing"):
        passes[key].append(jobs[key]())
    return passes


def summarise(passes: Sequence[Pass], answers: Array, warm: bool, clock_us: float) -> Timing:
    is_known = ~np.isnan(answers).any(axis=1)
    errors = np.abs([(one.commands - answers)[is_known] for one in passes])
    iterations = passes[-1].iterations
    return Timing(
        **asdict(Times.of(_least(passes) - clock_us)),
        max_error=float(errors.max()),
        median_iterations=float(np.median(iterations)),
        max_iterations=int(iterations.max()),
        unsolved=int(np.count_nonzero(passes[-1].statuses & FAULTS)),
        warm_started=warm,
    )


def _prepare_cycle(standalone: Options, acados: Options | None, share: float) -> dict[Any, Any]:
    problem = cycle.nominal_cycle()
    nonlinear = rti.NonlinearProblem(problem) if acados else None
    c = cycle.compile_recording(problem, standalone, nonlinear.generated() if nonlinear else None)
    flown = cycle.fly(problem, c, share)
    flight, plans = cycle.flight(problem, flown), {"standalone": [entries.WholePlan()]}
    ready: dict[Any, Any] = {
        (OPTIMAL, "standalone"): c,
        "cycle_cold": cycle.cold(problem, flown, round(share * cycle.COLD_PROBLEMS)),
        "cycle_flight": flight,
        WHOLE_PLAN: flight,
        "whole plans": plans,
    }
    if acados and nonlinear:
        ready[OPTIMAL, "acados"] = harness.compile_timed(problem, acados)
        ready["whole plans"] |= {"acados": entries.iterations(nonlinear.posed(flown))}
    return ready


def _fastest(methods: Sequence[entries.Method], c: Library, rows: Array) -> entries.Method:
    """In the mean. Each problem's time is the lesser of two, which takes out most interruptions."""
    if len(methods) == 1:
        return methods[0]
    return min(methods, key=lambda method: _least([method(c, rows), method(c, rows)]).mean())


def _with_warm_caches(method: entries.Method, c: Library, rows: Array) -> Pass:
    """Warm the caches first, or each pass's first problem would pay for the previous solver."""
    method(c, rows[:10])
    return method(c, rows)


def _least(passes: Sequence[Pass] | Sequence[Split]) -> Array:
    return np.min([one.microseconds for one in passes], axis=0)


def _step(wholes: list[Array], splits: list[Split], floor_us: float, clock_us: float) -> Step:
    whole = np.min(wholes, axis=0) - clock_us
    parts = (_least(splits) - clock_us * splits[0].calls).clip(0)
    blocks = {name: Times.of(part) for name, part in zip(BLOCKS, parts.T, strict=True)}
    blocks["other"] = Times.of((whole - parts.sum(axis=1)).clip(0))
    times = Times.of(whole)
    return Step(**asdict(times), floors=times.median_us / floor_us, blocks=blocks)


def _at_horizon(
    problem: Problem, options: Options, horizon: int, count: int
) -> tuple[Library, Array]:
    problem = workloads.with_guidance(problem, horizon=horizon)
    problems = HardProblems(problem, seed=0)
    rows = np.vstack([problems.draw(10) for _ in range(count // 10)])
    return harness.compile_timed(problem, options), rows


def _horizon(c: Library, flight: list[Pass], hard: list[Pass], clock_us: float) -> Horizon:
    times = np.r_[_least(flight), _least(hard)] - clock_us
    iterations = np.r_[flight[0].iterations, hard[0].iterations]
    one, two = (float(np.median(times[iterations == count])) for count in (1, 2))
    return Horizon(
        sweep_us=one,
        newton_us=two - one,
        hard_iteration_us=float((_least(hard) - clock_us).sum() / hard[0].iterations.sum()),
        guidance_bytes=c.ffi.sizeof(c.new("guidance *")[0]),
        controller_bytes=c.ffi.sizeof(c.new("controller *")[0]),
    )


def _left_out() -> dict[str, str]:
    reasons = {peer: peers.why_unusable(peer) for peer in peers.CHECKED_VERSIONS}
    if not installation.is_usable():
        reasons["acados"] = "it is not bundled for this platform"
    return {solver: reason for solver, reason in reasons.items() if reason}


def processor() -> str:
    with contextlib.suppress(OSError):
        if found := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text("utf-8")):
            return found[1]
    return platform.processor() or platform.machine()


def _machine(native: bool) -> dict[str, str]:
    version = host.run_tool([*host.find_compiler(), "--version"], Path.cwd())
    return {
        "processor": processor(),
        "system": f"{platform.system()} {platform.machine()}",
        "compiler": version.partition("\n")[0],
        "flags": " ".join([*host.FLAGS, *host.NATIVE_FLAGS * native, *host.user_flags()]),
        "kitegen": __version__,
    }
