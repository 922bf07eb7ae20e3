"""Many seeded flights, and the odds that they give."""

import functools
import itertools
import math
import os
from collections.abc import Generator, Iterable, Mapping
from concurrent import futures
from dataclasses import dataclass
from pathlib import Path

from scipy.special import betaincinv

from kitegen.errors import InputError
from kitegen.sim.flight import Figures
from kitegen.sim.loader import draw
from kitegen.sim.scenario import Scenario
from kitegen.sim.simulator import Simulator

CONFIDENCE = 0.95

Results = Generator[tuple[int, Figures], None, None]  # By flight number, as they finish.


def fly_one(simulator: Simulator, scenario: Scenario, number: int) -> tuple[int, Figures]:
    try:
        return number, simulator.fly(draw(scenario, number)).figures
    except InputError as error:
        raise InputError(f"flight {number}: {error}") from None


def fly_here(
    folder: Path, scenario: Scenario, numbers: Iterable[int], jobs: int | None = None
) -> Results:
    """Threads are enough, since the loop runs in C without Python's lock."""
    fly = functools.partial(fly_one, Simulator(folder), scenario)
    jobs = jobs or _cores()
    waiting = iter(numbers)
    with futures.ThreadPoolExecutor(jobs) as pool:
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
    return Odds(
        flights=len(flights),
        failures=failures,
        crashes=len(flights) - len(landed),
        left_window=sum(flight.window_excess > 0 for flight in landed),
        failure_rate=failures / len(flights),
        failure_interval=interval(failures, len(flights)),
        mean_path_rms=math.fsum(f.path_rms for f in landed) / len(landed) if landed else math.nan,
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
        return f.crashed, -f.flown, not f.passed, f.window_excess, f.path_rms, -number

    return sorted(results, key=badness, reverse=True)
