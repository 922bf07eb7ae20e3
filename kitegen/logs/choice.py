"""Choosing by the data between a log's candidates for the steering and the line angles."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from kitegen.errors import InputError
from kitegen.logs import evidence, noise, position, units
from kitegen.logs.mapping import ANGLES
from kitegen.logs.table import Table

_LEAST_LEAD = 0.005  # s. Closer than this, two steering columns are as good as each other.
_SAME_ANGLE = 0.01  # rad RMS
_FINER = 1.25  # The position replaces the logged angles only if those are this many times as noisy.
_SAME_PLACE = 0.03  # rad RMS between the angles and the position, besides the angles' noise
_MOST_SAMPLES = 20_000


class Angles(NamedTuple):
    theta: pd.Series
    phi: pd.Series
    distance: pd.Series | None = None  # m, where they come from a position


def choose_steering(table: Table, rows: pd.DataFrame) -> dict[int, pd.Series]:
    """The columns that may be the command. One that follows another is the actuator's position."""

    def active(index: int) -> pd.Series:
        values = units.in_si(table, rows, "steering", index)
        if not values.count():
            raise InputError(f"column {table.names[index]!r} has no values in traction")
        if values.min() == values.max():
            raise InputError(
                f"no steering activity: column {table.names[index]!r} is constant in traction. "
                "Name the commanded steering with --column steering=NAME"
            )
        return values

    commands = _usable(table, "steering", active)
    for first, second in itertools.combinations(list(commands), 2):
        if first in commands and second in commands:
            lead = evidence.lead(*evidence.sampled(rows, [commands[first], commands[second]]))
            if lead is None:
                continue
            leader, follower = (first, second) if lead > -_LEAST_LEAD else (second, first)
            del commands[follower]
            if abs(lead) >= _LEAST_LEAD:
                table.columns.setdefault("actuator", [follower])
                table.choices.append(
                    f"column {table.names[leader]!r} is the commanded steering, since "
                    f"{table.names[follower]!r} follows it by {abs(lead):.2f} s"
                )
    return commands


def choose_actuator(table: Table, rows: pd.DataFrame, steering: pd.Series) -> pd.Series | None:
    """Its position, if the log has one that follows the command."""
    for index in table.columns.get("actuator", ()):
        values = rows[index].where(rows[index].abs() < units.LARGEST)
        lead = evidence.lead(*evidence.sampled(rows, [steering, values]))
        if lead is not None and lead > 0:
            table.take("actuator", index)
            return values
        if table.wanted.given("actuator") or (lead or 0) < -_LEAST_LEAD:
            table.notes.append(
                f"column {table.names[index]!r} does not follow {table.name('steering')!r}, so it "
                "is not taken for the actuator's position"
            )
    return None


def choose(
    table: Table, rows: pd.DataFrame, commands: dict[int, pd.Series], length: pd.Series | None
) -> tuple[Angles, pd.Series]:
    """The line angles, and the one of the commands that goes with them."""
    if "theta" not in table.columns:
        place = position.read_position(table, rows, length)
        phi = place.bearing - position.downwind(table, rows, place.bearing)
        options = {"theta": {-1: place.theta}, "phi": {-1: phi}, "steering": commands}
        return Angles(place.theta, phi, place.distance), _best(table, rows, options)["steering"]

    options = {
        role: _distinct(_usable(table, role, lambda i, r=role: units.angle(table, rows, r, i)))  # type: ignore[misc]
        for role in ANGLES
    }
    best = _best(table, rows, options | {"steering": commands})
    angles = _finest(table, rows, Angles(best["theta"], best["phi"]), length)
    is_vane = table.wanted.given("wind_direction") and "wind_direction" not in table.wanted.signals
    if table.wanted.mapping.wind_from is not None or is_vane:  # Then phi counts from north.
        angles = angles._replace(phi=angles.phi - position.downwind(table, rows, angles.phi))
    return angles, best["steering"]


def _usable(table: Table, role: str, read: Callable[[int], pd.Series]) -> dict[int, pd.Series]:
    found, errors = {}, {}
    for index in table.columns[role]:
        try:
            found[index] = read(index)
        except InputError as error:
            errors[index] = error
    if not found:
        raise next(iter(errors.values()))
    for index, reason in errors.items():
        table.choices.append(
            f"{role} is not column {table.names[index]!r}: {str(reason).partition('. ')[0]}"
        )
    return found


def _distinct(candidates: dict[int, pd.Series]) -> dict[int, pd.Series]:
    """Drop duplicate columns. Of each set the first stays, unless another is far less noisy."""
    kept: dict[int, pd.Series] = {}
    for index, values in candidates.items():
        twin = next((i for i, other in kept.items() if _rms(values - other) < _SAME_ANGLE), None)
        if twin is None or _noise(kept[twin]) > _FINER * _noise(values):
            kept.pop(twin, None)  # type: ignore[arg-type]
            kept[index] = values
    return kept


def _best(
    table: Table, rows: pd.DataFrame, options: dict[str, dict[int, pd.Series]]
) -> dict[str, pd.Series]:
    """The candidates with which the steering explains the turning best. Index -1 is no column."""
    combinations, best = list(itertools.product(*options.values())), 0
    if len(combinations) > 1:
        columns = [list(map(dict.get, options.values(), indices)) for indices in combinations]
        shares = [evidence.unexplained_turning(*evidence.sampled(rows, c)) for c in columns]
        best = int(np.argmin(shares))
        for place, (role, candidates) in enumerate(options.items()):
            if len(candidates) > 1:
                pairs = list(zip(shares, combinations, strict=True))
                own = {i: min(s for s, c in pairs if c[place] == i) for i in candidates}
                table.choices.append(_verdict(table, role, own))
    for role, index in zip(options, combinations[best], strict=True):
        if index >= 0:
            table.take(role, index)
    return {role: options[role][i] for role, i in zip(options, combinations[best], strict=True)}


def _verdict(table: Table, role: str, unexplained: dict[int, float]) -> str:
    ranked = sorted(unexplained, key=unexplained.__getitem__)
    best, second = (table.names[index] for index in ranked[:2])
    if evidence.clearly_best(list(unexplained.values())) is None:
        raise InputError(
            f"{role} could be column {best!r} or {second!r}, which differ, and the flight does not "
            f"tell which: choose with --column {role}=NAME"
        )
    return (
        f"{role} is column {best!r}, with which the steering explains "
        f"{1 - unexplained[ranked[0]]:.0%} of the turning; with {second!r} it is "
        f"{1 - unexplained[ranked[1]]:.0%}"
    )


def _finest(table: Table, rows: pd.DataFrame, angles: Angles, length: pd.Series | None) -> Angles:
    """The position's angles, in the frame of the logged ones, if they agree and are less noisy."""
    if not position.positions_of(table):
        return angles
    before = dict(table.taken), list(table.notes), list(table.choices)
    try:
        place = position.read_position(table, rows, length)
    except InputError:  # The position is optional here.
        place = None
    if place is not None and (place.theta + place.bearing).count() >= 0.9 * angles.theta.count():
        coarse, fine = _noise(angles.theta, angles.phi), _noise(place.theta, place.bearing)
        # The azimuth may have either sign, and its zero may follow a wind vane.
        turned = []
        for bearing in (place.bearing, -place.bearing):
            turned.append(bearing - position.mean_of_stretches(rows, bearing - angles.phi))
        phi = min(turned, key=lambda phi: _rms(phi - angles.phi))
        is_same = _rms(place.theta - angles.theta) < _SAME_PLACE + 2 * coarse
        is_same &= _rms(phi - angles.phi) < _rms(angles.phi - units.mean_direction(angles.phi)) / 2
        if is_same and coarse > _FINER * fine:
            table.choices.append(
                f"the angles come from the position, whose noise is {fine:.2g} rad; that of "
                f"columns {table.name('theta')!r} and {table.name('phi')!r} is {coarse:.2g}"
            )
            del table.taken["theta"], table.taken["phi"]
            return Angles(place.theta, phi, place.distance)
    table.taken, table.notes, table.choices = before
    return angles


def _rms(differences: pd.Series) -> float:
    """The RMS of differences of angles. Infinite if there are none."""
    return math.sqrt((units.wrapped(differences) ** 2).mean()) if differences.count() else math.inf


def _noise(*angles: pd.Series) -> float:
    values = np.unwrap(pd.concat(angles, axis=1).dropna().to_numpy()[:_MOST_SAMPLES], axis=0)
    steps = max(map(noise.resolution, values.T))
    return max(noise.scatter([values]), noise.rounding_error(steps))
