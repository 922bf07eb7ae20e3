"""Many seeded flights, and their failure statistics."""

import functools
import itertools
import math
import os
import signal
import sys
import types
from collections.abc import Callable, Generator, Iterable, Mapping
from concurrent import futures
from dataclasses import dataclass
from multiprocessing.context import SpawnContext, SpawnProcess
from pathlib import Path

from scipy.special import betaincinv

from kitegen.errors import InputError
from kitegen.ir.problem import Problem
from kitegen.sim.constraints import stated_constraints
from kitegen.sim.figures import Figures, LimitFigures
from kitegen.sim.kites import PythonKite
from kitegen.sim.loader import draw
from kitegen.sim.own_plant import Factory
from kitegen.sim.plant_source import Source
from kitegen.sim.scenario import Scenario
from kitegen.sim.simulator import Simulator

CONFIDENCE = 0.95

Results = Generator[tuple[int, Figures], None, None]  # By flight number, as they finish.


class UnflownError(InputError):
    """A flight that could not be flown, such as one with an order that the build lacks."""


def plant_of(scenario: Scenario) -> Source | None:
    return Source.read(scenario.kite.plant) if isinstance(scenario.kite, PythonKite) else None


def fly_one(
    simulator: Simulator, scenario: Scenario, number: int, plant: Factory | None = None
) -> tuple[int, Figures]:
    try:
        return number, simulator.fly(draw(scenario, number), plant=plant).figures
    except InputError as error:
        raise UnflownError(f"flight {number}: {error}") from None


def fly_here(
    folder: Path,
    scenario: Scenario,
    numbers: Iterable[int],
    jobs: int | None = None,
    compiled: Callable[[], Simulator] | None = None,
) -> Results:
    """The loop runs in C without Python's lock, so only a Python plant needs processes.

    `compiled` gives the folder's simulator, where the caller keeps one.
    """
    jobs, source = jobs or _cores(), plant_of(scenario)
    if source is None:
        fly = functools.partial(fly_one, compiled() if compiled else Simulator(folder), scenario)
        yield from _as_finished(futures.ThreadPoolExecutor(jobs), fly, numbers, jobs)
        return
    pool = futures.ProcessPoolExecutor(jobs, _FreshContext(), _start_process)
    try:
        fly = functools.partial(_fly_in_process, folder, source, scenario)
        yield from _as_finished(pool, fly, numbers, jobs)
    except futures.BrokenExecutor:
        raise InputError(
            f"a process died while it flew {source.class_name}. The finished flights are kept"
        ) from None


class _FreshProcess(SpawnProcess):
    """Spawned, since a fork would copy locks that other threads hold."""

    def start(self) -> None:
        """Without the user's script, which would else run again there, builds and all."""
        script, sys.modules["__main__"] = sys.modules["__main__"], types.ModuleType("__main__")
        try:
            super().start()
        finally:
            sys.modules["__main__"] = script


class _FreshContext(SpawnContext):
    Process = _FreshProcess


def _start_process() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # The parent reports Ctrl-C.
    sys.stdout = sys.stderr  # Keeps what a plant prints out of the command's result.


_simulator = functools.cache(Simulator)


def _fly_in_process(
    folder: Path, source: Source, scenario: Scenario, number: int
) -> tuple[int, Figures]:
    plant = source.load()
    return fly_one(_simulator(folder), scenario, number, plant)


def _as_finished(
    pool: futures.Executor,
    fly: Callable[[int], tuple[int, Figures]],
    numbers: Iterable[int],
    jobs: int,
) -> Results:
    waiting = iter(numbers)
    with pool:
        flying = {pool.submit(fly, number) for number in itertools.islice(waiting, jobs)}
        while flying:
            done, flying = futures.wait(flying, return_when=futures.FIRST_COMPLETED)
            flying |= {pool.submit(fly, number) for number in itertools.islice(waiting, len(done))}
            yield from (future.result() for future in done)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Odds:
    flights: int
    failures: int
    crashes: int
    left_window: int  # Flights that left the window after start-up, and did not crash.
    failure_rate: float
    failure_interval: tuple[float, float]
    mean_path_rms: float  # rad, of the flights that did not crash.


def odds(results: Mapping[int, Figures]) -> Odds:
    flights = list(results.values())
    failures = sum(not flight.passed for flight in flights)
    landed = [flight for flight in flights if not flight.crashed]
    errors = [flight.path_rms for flight in landed if not math.isnan(flight.path_rms)]
    return Odds(
        flights=len(flights),
        failures=failures,
        crashes=len(flights) - len(landed),
        left_window=sum(flight.window_excess > 0 for flight in landed),
        failure_rate=failures / len(flights),
        failure_interval=interval(failures, len(flights)),
        mean_path_rms=math.fsum(errors) / len(errors) if errors else math.nan,
    )


@dataclass(frozen=True)
class Breach:
    """A limit that some of a campaign's flights broke."""

    name: str
    flights: int
    worst_flight: int  # The number of the flight with the largest excess.
    worst: LimitFigures


def breaches(results: Mapping[int, Figures]) -> list[Breach]:
    """The limit that most flights broke comes first. Flights that crashed do not count."""
    broken: dict[str, dict[int, LimitFigures]] = {}
    for number, flight in sorted(results.items()):
        for limit in () if flight.crashed else flight.broken_limits:
            broken.setdefault(limit.name, {})[number] = limit
    found = []
    for name, flights in broken.items():
        number, worst = max(flights.items(), key=lambda item: _excess(item[1]))
        found.append(Breach(name, len(flights), number, worst))
    return sorted(found, key=lambda breach: -breach.flights)


@dataclass(frozen=True)
class InputUse:
    """The commands of one input over a campaign's flights."""

    name: str
    unit: str
    lowest: float | None
    highest: float | None
    broken: int  # The flights in which one passed a hard limit.


@dataclass(frozen=True)
class EstimateError:
    name: str
    unit: str
    mean_error_rms: float | None  # Of the flights that did not crash, if the plant knows the state.


def input_uses(results: Mapping[int, Figures], problem: Problem) -> list[InputUse]:
    found = []
    for planned in problem.inputs:
        uses = [u for flight in results.values() for u in flight.inputs if u.name == planned.name]
        ends = [end for u in uses for end in (u.lowest, u.highest) if end is not None]
        span = min(ends, default=None), max(ends, default=None)
        found.append(InputUse(planned.name, planned.unit, *span, sum(not u.held for u in uses)))
    return found


def estimate_errors(results: Mapping[int, Figures], problem: Problem) -> list[EstimateError]:
    found = []
    landed = [s for flight in results.values() if not flight.crashed for s in flight.states]
    for state in problem.states[2:] if problem.is_general else ():
        errors = [s.error_rms for s in landed if s.name == state.name and s.error_rms is not None]
        mean = math.fsum(errors) / len(errors) if errors else None
        found.append(EstimateError(state.name, state.unit, mean))
    return found


def unjudged(results: Mapping[int, Figures], problem: Problem) -> int:
    """How many flights an earlier release stored without judging limits that this spec has."""
    has_more = problem.has_winch or any(not c.window_angle for c in stated_constraints(problem))
    return sum(flight.limits is None for flight in results.values()) if has_more else 0


def _excess(limit: LimitFigures) -> float:
    return math.inf if limit.excess is None else limit.excess


def interval(failures: int, flights: int) -> tuple[float, float]:
    """Clopper and Pearson's exact interval, which also holds when no flight fails."""
    tail, passes = (1 - CONFIDENCE) / 2, flights - failures
    return (
        float(betaincinv(failures, passes + 1, tail)) if failures else 0.0,
        float(betaincinv(failures + 1, passes, 1 - tail)) if passes else 1.0,
    )


def worst_first(results: Mapping[int, Figures]) -> list[int]:
    def badness(number: int) -> tuple[float, ...]:
        f = results[number]
        error = 0.0 if math.isnan(f.path_rms) else f.path_rms
        shares = (_excess(x) / abs(x.bound or 1) for x in f.broken_limits if x.kind != "window")
        share = max(shares, default=0.0)
        return f.crashed, -f.flown, not f.passed, share, f.window_excess, error, -number

    return sorted(results, key=badness, reverse=True)
