"""A flight's key figures in words, as (label, text) rows."""

import math

import numpy as np

from kitegen.contract.modes import MODES
from kitegen.sim.cycles import has_cycles
from kitegen.sim.figures import Figures, with_unit
from kitegen.sim.flight import Flight
from kitegen.sim.schemes import limit_checks_for

Rows = list[tuple[str, str]]


def summary(flight: Flight) -> Rows:
    f, until = flight.figures, flight.scenario.pilot.until
    of_kite = [("Lowest height", f"{f.lowest_height:.1f} m")]
    of_kite += [] if f.mean_tension is None else [("Mean pull", f"{f.mean_tension:.0f} N")]
    if flight.scenario.is_manual:  # The controller's errors mean nothing if it never steered.
        return [("Pilot", "flew throughout"), *_of_pumping(flight), *of_kite]
    error = f"{f.path_rms:.4f} rad RMS, max {f.path_max:.2f}"
    return [
        *([("Pilot", f"flew the first {until:g} s")] if until else []),
        *_of_pumping(flight),
        *_of_modes(flight),
        ("Path error", "none: never on its figure" if math.isnan(f.path_rms) else error),
        *([] if f.laps is None else [("Laps of the path", f"{f.laps:.1f}")]),
        ("Outside the window", f"{f.window_excess:.3f} rad"),
        *limit_checks_for(flight.problem).summary(flight),
        *_of_general(f),
        *of_kite,
        ("Steps with a fault", f"{f.faulty_steps} of {len(flight.time)}"),
        ("Solver iterations", f"mean {f.mean_iterations:.2f}, max {f.max_iterations}"),
    ]


def _of_pumping(flight: Flight) -> Rows:
    f = flight.figures
    if not has_cycles(flight.problem) or f.peak_tension is None:
        return []
    cycles = f"{f.whole_cycles} whole cycle" + "s" * (f.whole_cycles != 1)
    power = "no whole cycle" if f.mean_power is None else f"{f.mean_power:.0f} W in {cycles}"
    if f.mean_power is not None and f.optimal_power is not None:
        power += f", and the model's optimum is {f.optimal_power:.0f} W"
    least = flight["tension"][flight.settled].min()
    return [("Mean power", power), ("Tether force", f"{least:.0f} to {f.peak_tension:.0f} N")]


def _of_general(f: Figures) -> Rows:
    rows = []
    for u in f.inputs:
        span = f"{with_unit(u.lowest, digits=3)} to {with_unit(u.highest, u.unit, 3)}"
        rows.append((f"Input {u.name}", f"{span}, limits {'held' if u.held else 'BROKEN'}"))
    for m in f.measurements:
        fed = f"{m.readings} readings, mean {with_unit(m.mean, m.unit)}"
        rows.append((f"Measured {m.name}", fed if m.readings else "never given"))
    for s in f.states:
        error = f"{with_unit(s.error_rms, s.unit, 2)} RMS from the truth"
        error = "which the plant does not know" if s.error_rms is None else error
        rows.append((f"Estimated {s.name}", f"{with_unit(s.last, s.unit)} at the end, {error}"))
    return rows


def _of_modes(flight: Flight) -> Rows:
    if not flight.is_aloft.any():
        return []
    shares = np.bincount(flight["mode"]) / len(flight.time)
    named = (f"{MODES[n]} {share:.0%}" for n, share in enumerate(shares) if share >= 0.005)
    return [("Time in each mode", ", ".join(named))]
