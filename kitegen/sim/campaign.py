"""Many seeded flights, and the odds that they give."""

import functools
import itertools
import math
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Generator, Iterable, Mapping
from concurrent import futures
from dataclasses import dataclass
from pathlib import Path

from scipy.special import betaincinv

from kitegen.errors import InputError
from kitegen.sim.flight import Figures
from kitegen.sim.kites import PythonKite
from kitegen.sim.loader import draw
from kitegen.sim.own_plant import Factory
from kitegen.sim.plant_source import Source
from kitegen.sim.scenario import Scenario
from kitegen.sim.simulator import Simulator

CONFIDENCE = 0.95

Results = Generator[tuple[int, Figures], None, None]  # By flight number, as they finish.


def plant_of(scenario: Scenario) -> Source | None:
    return Source.read(scenario.kite.plant) if isinstance(scenario.kite, PythonKite) else None


def fly_one(
    simulator: Simulator, scenario: Scenario, number: int, plant: Factory | None = None
) -> tuple[int, Figures]:
    try:
        return number, simulator.fly(draw(scenario, number), plant=plant).figures
    except InputError as error:
        raise InputError(f"flight {number}: {error}") from None


def fly_here(
    folder: Path, scenario: Scenario, numbers: Iterable[int], jobs: int | None = None
) -> Results:
    """The loop runs in C without Python's lock, so only a Python plant needs processes."""
    jobs, source = jobs or _cores(), plant_of(scenario)
    if source is None:
        fly = functools.partial(fly_one, Simulator(folder), scenario)
        yield from _as_finished(futures.ThreadPoolExecutor(jobs), fly, numbers, jobs)
        return
    # A fork would copy locks that other threads hold.
    pool = futures.ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start_process)
    try:
        fly = functools.partial(_fly_in_process, folder, source, scenario)
        yield from _as_finished(pool, fly, numbers, jobs)
    except futures.BrokenExecutor:
        raise InputError(
            f"a process died while it flew {source.class_name}. The finished flights are kept"
        ) from None


def _start_process() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # The parent reports Ctrl-C.
    sys.stdout = sys.stderr  # What a plant prints is no part of the result.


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
    left_window: int  # After start-up, without crashing.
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
        return f.crashed, -f.flown, not f.passed, f.window_excess, error, -number

    return sorted(results, key=badness, reverse=True)
