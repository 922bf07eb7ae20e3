"""Flies simulated flights that are made to fail, and measures how early `ok` is false in a crash.

    python benchmarks/made_to_fail.py [--flights 1000] [--rounds 1] [--compare] [--keep FOLDER]

First come the flights of controllers that only fly figures. Then each round puts every fault into
every other mode of `autopilot` and into every mode of `pumping`, on each kite, at a random moment.

The warning is the time for which `ok` has been false without a break when the flight ends. The exit
status is 1 if a crash on the ground has under 1 s of warning, if more than 10 % of all crashes have
under 2 s, or if a mode was never reached.

With --compare, each flight of the first part that has an alarm is flown again with the monitor cut
out of the C. The monitor has saved a flight that crashes only then, and harmed one that stays up
only then.
"""

import functools
import itertools
import math
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any
from unittest import mock

import click
import numpy as np
from published_kites import KITES, commissioned
from stations import STATIONS
from tqdm import tqdm

import kitegen as kg
from kitegen.cli.measured import measured
from kitegen.cli.output import report, table
from kitegen.contract.modes import MODES, FlightMode
from kitegen.contract.status import ALARMS, FAULTS, Status
from kitegen.sim.flight import Flight
from kitegen.sim.loader import as_toml, changed, load_scenario
from kitegen.sim.scenario import Scenario
from kitegen.sim.simulator import Simulator

PRESETS = ("paper", "robust", "autopilot")  # These fly the small kite.
SMALL_KITE = "point-mass"
DURATION = 70.0  # s of a flight that only flies figures.
AFTERMATH = 45.0  # s that any other flight goes on after its fault.
EARLIEST = 25.0  # s. No fault comes sooner, but for those that are there from the start.
TURBULENCE = 0.04
PARKING_WIND = {"v3": 1.5}  # Times the usual wind, in which the V3 is too heavy to hang still.
WIND_RISE = 20.0  # s
LEAST_WARNING, USUAL_WARNING, USUAL_SHARE = 1.0, 2.0, 0.9  # s, s, and of the crashes

Changes = dict[str, Any]
Failure = Callable[[np.random.Generator, float, Scenario], Changes]  # Of its time and the flight.


def _lasting(kind: str, time: float, **keys: Any) -> Changes:
    return {"faults": [{"kind": kind, "time": time, "duration": math.inf, **keys}]}


def _for_good(kind: str, **keys: Any) -> Failure:
    return lambda _, time, __: _lasting(kind, time, **keys)


def _wind_times(lowest: float, highest: float) -> Failure:
    def change(random: np.random.Generator, time: float, scenario: Scenario) -> Changes:
        speed = scenario.wind.speed
        before, wind = (speed, speed[-1][1]) if isinstance(speed, list) else ([], speed)
        end = [time + random.uniform(1, 10), wind * random.uniform(lowest, highest)]
        return {"wind.speed": [*before, [time, wind], end]}

    return change


def _jam(random: np.random.Generator, time: float, _: Scenario) -> Changes:
    return {"faults": [{"kind": "jam", "time": time, "duration": float(random.choice([3, 70]))}]}


def _stuck_at_any_time(random: np.random.Generator, time: float, _: Scenario) -> Changes:
    sensor = str(random.choice(["theta", "phi", "heading", "angles"]))
    start = time if random.random() < 2 / 3 else 0.0
    has_heading = sensor == "heading" or random.random() < 0.5
    sensors = {"sensors.heading": has_heading, "sensors.nose": True}
    return _lasting("stuck", start, sensor=sensor) | sensors


def _one_stuck(random: np.random.Generator, time: float, scenario: Scenario) -> Changes:
    sensors = ["theta", "phi", *["heading"] * scenario.sensors.heading]
    return _lasting("stuck", time, sensor=str(random.choice(sensors)))


def _slow_drum(random: np.random.Generator, time: float, _: Scenario) -> Changes:
    return _lasting("slow", time, size=random.uniform(0.1, 0.7))


def _runaway(random: np.random.Generator, time: float, _: Scenario) -> Changes:
    return _lasting("runaway", time, size=float(random.choice([-1, 1]) * random.uniform(1, 4)))


WRONG_SIGN, DEPOWER_JAM = "wrong sign", "depower jammed"
_OF_ANY_FLIGHT: dict[str, Failure] = {
    WRONG_SIGN: lambda *_: {"actuator.scale": -1},
    "jammed actuator": _jam,
    "wind falls to 10-50 %": _wind_times(0.1, 0.5),
    "wind rises to 250-400 %": _wind_times(2.5, 4),
}
OF_FIGURES = _OF_ANY_FLIGHT | {"stuck sensor": _stuck_at_any_time}
OF_MODES = _OF_ANY_FLIGHT | {
    "stuck sensor": _one_stuck,
    "both angles stuck": _for_good("stuck", sensor="angles"),
    "elevation drifts": _for_good("drift", sensor="theta", size=0.1),
}
OF_WINCH: dict[str, Failure] = {
    "line length stuck": _for_good("stuck", sensor="line_length"),
    "line length NaN": _for_good("dropout", sensor="line_length"),
    "load cell dead": _for_good("dead", sensor="tether_force"),
    "load cell stuck": _for_good("stuck", sensor="tether_force"),
    "drum jammed": _for_good("jam", drive="drum"),
    "drum slow": _slow_drum,
    "drum runs away": _runaway,
    DEPOWER_JAM: _for_good("jam", drive="depower"),
}


@dataclass(frozen=True)
class Schedule:
    """Orders by their time, and the modes that they lead through."""

    orders: dict[float, str]
    duration: float  # s within which the modes come.
    modes: dict[str, FlightMode]  # The wiring can only be wrong from the start, so in the first.


FIGURES = Schedule({0: "figure"}, 40, {"figure": FlightMode.FIGURE})
PARKING = Schedule(
    {0: "figure", 25: "park", 70: "figure"},
    100,
    {"parking": FlightMode.PARK, "diving": FlightMode.DIVE},
)
PUMPING = Schedule(
    {0: "pump"},
    130,
    {"traction": FlightMode.FIGURE, "retraction": FlightMode.RETRACT, "diving": FlightMode.DIVE},
)
# A controller that pumps dives in each cycle, so its parking need not end.
PARKING_FOR_GOOD = Schedule({0: "figure", 25: "park"}, 70, {"parking": FlightMode.PARK})
SCHEDULES = {"autopilot": (PARKING,), "pumping": (FIGURES, PARKING_FOR_GOOD, PUMPING)}
MODE_NAMES = ("figure", "parking", "diving", "traction", "retraction")


@dataclass
class Rig:
    """A preset, built for a kite when it is first flown."""

    preset: str
    kite: str
    home: Path
    watcher: "Rig | None" = None  # It looks on while the pilot flies the log for `identify`.

    @property
    def name(self) -> str:
        return f"{self.preset}, {self.kite}"

    @functools.cached_property
    def scenario(self) -> Scenario:
        return load_scenario("steady" if self.kite == SMALL_KITE else self.kite)

    @functools.cached_property
    def simulator(self) -> Simulator:
        folder = self.home / f"{self.preset}-{self.kite}"
        folder.mkdir(parents=True)
        watcher = self.watcher.simulator if self.watcher and self.kite != SMALL_KITE else None
        # The simulator compiles the sources again, so the build's own library need not be fast.
        with mock.patch.dict(os.environ, CFLAGS="-O0"):
            if watcher:
                commissioned(self.scenario, watcher, folder, self.preset)
            else:
                kg.build(self.preset, folder / "build", backend="standalone")
        return Simulator(folder / "build")

    @functools.cached_property
    def unwatched(self) -> Simulator:
        folder, opening = self.simulator.folder, "    if (!monitor->is_watching) {"
        copy = shutil.copytree(folder, folder.with_name("unwatched"))
        source = Path(copy, f"{self.simulator.problem.name}_monitor.c")
        text = source.read_text()
        if opening not in text:
            raise click.ClickException(f"the monitor's opening line is not in {source.name}")
        source.write_text(text.replace(opening, f"    return 0;\n{opening}"))
        return Simulator(copy)


@dataclass(frozen=True)
class Case:
    name: str  # Of its scenario's file, under --keep.
    rig: Rig
    mode: str
    failure: str
    time: float  # s, of the fault.
    scenario: Scenario | None  # None if the flight without a fault never came into the mode.


@dataclass(frozen=True)
class Outcome:
    name: str
    rig: str
    mode: str
    failure: str
    time: float  # s, of the fault.
    seed: int | None = None  # The scenario's. None if the mode was never reached.
    warning: float | None = None  # s. None if there was no crash.
    cause: str | None = None  # Of a crash that was not the ground: a plant's model ends at a stall.
    story: str = "the mode was never reached"
    saved: bool | None = None  # None if it was not compared with a flight without the monitor.
    harmed: bool | None = None  # It crashed, and would not have without the monitor.

    @property
    def is_late(self) -> bool:
        return self.warning is not None and self.warning < USUAL_WARNING

    @property
    def is_unwarned(self) -> bool:
        """It hit the ground with less than the least warning."""
        return self.warning is not None and self.warning < LEAST_WARNING and not self.cause


def figure_cases(rigs: list[Rig], flights: int, seed: int) -> Iterator[Case]:
    pairs = itertools.islice(itertools.cycle(itertools.product(rigs, OF_FIGURES)), flights)
    for number, (rig, failure) in enumerate(pairs):
        random = np.random.default_rng([seed, number])
        changes = {"duration": DURATION, "seed": number, "wind.turbulence": TURBULENCE}
        changes["start.heading"] = random.uniform(-1.5, 1.5)
        time = random.uniform(EARLIEST, 40)
        scenario = changed(rig.scenario, changes | OF_FIGURES[failure](random, time, rig.scenario))
        time = scenario.faults[0].time if scenario.faults else time * (failure != WRONG_SIGN)
        yield Case(str(number), rig, "figure", failure, time, scenario)


def sound_scenario(rig: Rig, schedule: Schedule, random: np.random.Generator) -> Scenario:
    changes: Changes = {
        "duration": schedule.duration,
        "seed": int(random.integers(1_000_000)),
        "wind.turbulence": TURBULENCE,
        "start.heading": random.uniform(-1.5, 1.5),
        "sensors.heading": bool(random.random() < 0.5),
        "sensors.nose": True,
        "orders": [{"time": time, "mode": mode} for time, mode in schedule.orders.items()],
    }
    if rig.preset == "pumping":
        changes["controller.parameters"] = STATIONS[rig.kite]
    if "park" in schedule.orders.values() and rig.kite in PARKING_WIND:
        usual = rig.scenario.wind.speed
        changes["wind.speed"] = [[0, usual], [WIND_RISE, PARKING_WIND[rig.kite] * usual]]
    return changed(rig.scenario, changes)


def mode_cases(rig: Rig, schedule: Schedule, random: np.random.Generator) -> Iterator[Case]:
    """A flight equals the sound one until its fault, so the sound one tells when each mode is."""
    sound = sound_scenario(rig, schedule, random)
    flight = rig.simulator.fly(sound)
    failures = OF_MODES | (OF_WINCH if rig.preset == "pumping" else {})
    first_mode, first_order = next(iter(schedule.modes)), list(schedule.orders.values())[:2][-1]
    if flight.crashed:
        yield Case("", rig, first_mode, "none", 0.0, sound)
    for (mode, shown), failure in itertools.product(schedule.modes.items(), failures):
        moments = flight.time[(flight["mode"] == shown.number) & (flight.time >= EARLIEST)]
        if failure == DEPOWER_JAM and not sound.kite.has_depower:
            continue
        if failure == WRONG_SIGN:
            if mode == first_mode:
                start = {"duration": DURATION, "orders": [{"time": 0, "mode": first_order}]}
                wired = changed(sound, start | failures[failure](random, 0.0, sound))
                yield Case("", rig, mode, failure, 0.0, wired)
        elif moments.size:
            time = round(float(random.choice(moments)), 6)
            changes = {"duration": time + AFTERMATH} | failures[failure](random, time, sound)
            yield Case("", rig, mode, failure, time, changed(sound, changes))
        else:
            yield Case("", rig, mode, failure, math.nan, None)


def rounds_of(rigs: list[Rig], rounds: int, seed: int) -> Iterator[Case]:
    flights = [(rig, schedule) for rig in rigs for schedule in SCHEDULES[rig.preset]]
    for lap, (place, (rig, schedule)) in itertools.product(range(rounds), enumerate(flights)):
        random = np.random.default_rng([seed, lap, place, 1])
        for number, case in enumerate(mode_cases(rig, schedule, random)):
            yield replace(case, name=f"{lap}-{place}-{number}")


def warning_of(flight: Flight) -> float:
    well = flight.time[flight["ok"] != 0]
    return round(float(flight.time[-1] - (well[-1] if well.size else 0)), 6)


def story_of(flight: Flight, time: float) -> str:
    """How the flight ended, and when each fault bit was first set after `time`."""
    end = (flight.crash_reason or "hit the ground") if flight.crashed else "still flew"
    status, times = (x[flight.time >= time] for x in (flight["status"], flight.time))
    bits = [bit for bit in Status if bit & FAULTS and bit != Status.FAULT_IN_MORE]
    firsts = sorted((times[x.argmax()], bit.name) for bit in bits if (x := status & bit != 0).any())
    flags = ", ".join(f"{name} at {first:.1f}" for first, name in firsts) or "no fault bit"
    return f"{end} at {flight.time[-1]:.1f} s, in {MODES[flight['mode'][-1]]}; {flags}"


def fly(case: Case, also_unwatched: bool) -> Outcome:
    outcome = Outcome(case.name, case.rig.name, case.mode, case.failure, case.time)
    if case.scenario is None:
        return outcome
    flight = case.rig.simulator.fly(case.scenario)
    outcome = replace(
        outcome,
        seed=case.scenario.seed,
        warning=warning_of(flight) if flight.crashed else None,
        cause=flight.crash_reason,
        story=story_of(flight, case.time),
    )
    if outcome.is_late:
        (case.rig.home / f"{case.name}.toml").write_text(as_toml(case.scenario), encoding="utf-8")
    if not also_unwatched:
        return outcome
    was_alarmed = bool(np.any(flight["status"] & ALARMS))
    would_crash = case.rig.unwatched.fly(case.scenario).crashed if was_alarmed else flight.crashed
    saved, harmed = would_crash and not flight.crashed, flight.crashed and not would_crash
    return replace(outcome, saved=saved, harmed=harmed)


def misses_of(outcomes: list[Outcome]) -> list[str]:
    """The criteria that the flights miss."""
    crashes, late = sum(o.warning is not None for o in outcomes), sum(o.is_late for o in outcomes)
    misses = []
    if unwarned := sum(o.is_unwarned for o in outcomes):
        misses.append(f"{unwarned} crashes on the ground have under {LEAST_WARNING:g} s of warning")
    if crashes - late < USUAL_SHARE * crashes:
        share = f"{crashes - late} of {crashes} crashes"
        misses.append(f"{share} have {USUAL_WARNING:g} s of warning, under {USUAL_SHARE:.0%}")
    if unflown := sum(o.seed is None for o in outcomes):
        misses.append(f"{unflown} faults were not flown, since their mode was never reached")
    return misses


def counts(outcomes: list[Outcome]) -> tuple[object, ...]:
    warnings = [o.warning for o in outcomes if o.warning is not None]
    compared = [o for o in outcomes if o.saved is not None]
    return (
        sum(o.seed is not None for o in outcomes),
        len(warnings),
        sum(o.is_late for o in outcomes),
        sum(warning < LEAST_WARNING for warning in warnings),
        sum(o.is_unwarned for o in outcomes),
        f"{min(warnings):.1f}" if warnings else "",
        sum(bool(o.saved) for o in compared) if compared else "",
        sum(bool(o.harmed) for o in compared) if compared else "",
    )


def described(outcomes: list[Outcome], is_brief: bool) -> str:
    def those(**wanted: str) -> list[Outcome]:
        return [o for o in outcomes if all(getattr(o, key) == x for key, x in wanted.items())]

    failures = [*OF_MODES, *OF_WINCH, "none"]
    detailed = () if is_brief else MODE_NAMES
    groups = [
        *((mode, x, those(mode=mode, failure=x)) for mode in detailed for x in failures),
        *((mode, "all", those(mode=mode)) for mode in MODE_NAMES),
        *(("all", x, those(failure=x)) for x in failures),
        *(("all", rig, those(rig=rig)) for rig in dict.fromkeys(o.rig for o in outcomes)),
        ("all", "ended off the ground", [o for o in outcomes if o.cause]),
        ("all", "all", outcomes),
    ]
    heads = ("flights", "crashes", "under 2 s", "under 1 s", "of those, ground", "least, s")
    rows = [(mode, label, *counts(group)) for mode, label, group in groups if group]
    heads = ("mode", "", *heads, *["saved", "harmed"] * any(o.saved is not None for o in outcomes))
    rows = [row[: len(heads)] for row in rows]
    if is_brief:
        totals = [(f"in {mode}" if mode != "all" else label, *rest) for mode, label, *rest in rows]
        parts = [table(("", *heads[2:]), totals)]
    else:
        parts = [table(heads, rows, 2)]
    listed = [
        (o.name, o.rig, o.mode, o.failure, f"{o.time:.2f}", o.seed, o.warning, o.story)
        for o in sorted(outcomes, key=lambda o: not o.is_unwarned)
        if o.is_late or o.seed is None
    ]
    if listed and not is_brief:
        heads = ("flight", "rig", "mode", "fault", "at, s", "seed", "warning, s", "what happened")
        parts.append(table(heads, listed, len(heads)))
    misses = misses_of(outcomes)
    return "\n\n".join([*parts, f"Failed: {'; '.join(misses)}." if misses else "Passed."])


@click.command(help=__doc__)
@click.option("--flights", type=click.IntRange(0), default=1000, show_default=True)
@click.option("--rounds", type=click.IntRange(0), default=1, show_default=True)
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
@click.option("--compare", is_flag=True, help="Also count the flights that are saved and harmed.")
@click.option("--brief", is_flag=True, help="Print only the totals by mode, fault and rig.")
@click.option(
    "--keep",
    type=click.Path(file_okay=False, path_type=Path),
    help="A new folder for the builds, and the scenarios of crashes with under 2 s of warning.",
)
@measured
def main(
    flights: int, rounds: int, seed: int, compare: bool, brief: bool, keep: Path | None
) -> None:
    if not (flights or rounds):
        raise click.UsageError("with no flights and no rounds there is nothing to fly")
    if keep and keep.exists() and any(keep.iterdir()):
        raise click.UsageError(f"{keep} is not empty: give --keep a new folder")
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        home = keep or Path(scratch)
        rigs = [Rig(preset, SMALL_KITE, home) for preset in PRESETS]
        rigs += [Rig("autopilot", kite, home, rigs[0]) for kite in KITES]
        with_modes = [rig for rig in rigs if rig.preset in SCHEDULES]
        with_modes += [Rig("pumping", kite, home, rigs[0]) for kite in STATIONS]
        flying = itertools.chain(
            (fly(case, also_unwatched=compare) for case in figure_cases(rigs, flights, seed)),
            (fly(case, also_unwatched=False) for case in rounds_of(with_modes, rounds, seed)),
        )
        outcomes = list(tqdm(flying, unit=" flights", leave=False, disable=None))
    passed = not misses_of(outcomes)
    text = described(outcomes, brief)
    report({"passed": passed, "flights": list(map(asdict, outcomes))}, text, passed)


if __name__ == "__main__":
    main()
