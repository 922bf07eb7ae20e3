"""Converting a log's columns to s, rad and m, and refusing units that cannot be right."""

import math
import re

import numpy as np
import pandas as pd

from kitegen.errors import InputError
from kitegen.logs.columns import SIGNAL, unit_in_name
from kitegen.logs.mapping import (
    IN_PERCENT,
    KITEPOWER_STATION,
    NO_UNIT,
    base_unit,
    factor,
    offset,
    unit_named,
    unit_word,
    units_like,
)
from kitegen.logs.table import Table

LARGEST = 1e9  # No time span, length or steering comes near; fill values such as 3.4e38 exceed it.

# Any elevation in rad falls below this, if it is mistaken for degrees.
_LOWEST_FLIGHT = math.radians(2)
_LINE_LENGTHS = (2.0, 5000.0)  # m
_RANGES = {"theta": math.pi / 2, "phi": 2 * math.pi}
_STEEPEST_BASE = 0.8  # rad. No vessel or vehicle that flies a kite leans further.
_ROUNDING = 1e-3  # rad by which a full turn may be exceeded


def stated_unit(table: Table, role: str, index: int) -> str | None:
    """The unit that the user, the column's name or the file states."""
    quantity, units = role.removeprefix(SIGNAL), table.wanted.units(role)
    if quantity in table.wanted.mapping.units:
        return table.wanted.mapping.units[quantity]
    keys, suffix = unit_in_name(units, table.names[index])
    stated = [word for word in (suffix, table.units.get(index)) if word is not None]
    known = {_known(units, word) for word in stated if unit_word(word) not in NO_UNIT}
    # Steering may be in any unit, since the gain is per that unit.
    if role in ("steering", "actuator") or index in table.periods or "" in units:
        known.discard(None)
    if None in known or len(known) > 1:
        raise InputError(
            f"the unit of column {table.names[index]!r} is unclear: give --unit {quantity}="
            f"{'|'.join(units)}, or a factor"
        )
    if not known and quantity in table.wanted.signal_columns:
        for column, (own, unit) in KITEPOWER_STATION.items():
            if own == quantity and column in keys:
                return unit if unit in units else str(units_like("")[unit])
    return next(iter(known), "percent" if set(keys) & set(IN_PERCENT) else None)


def _known(units: dict[str, float], word: str) -> str | None:
    """One of the units, or the factor of one that is scaled, as in ArduPilot's `1e-07 deg`."""
    size, _, rest = word.partition(" ")
    if re.fullmatch(r"\d+\.?\d*(e[-+]?\d+)?", size) and (name := unit_named(units, rest)):
        return str(float(size) * units[name])
    return unit_named(units, word)


def say_unit(table: Table, role: str, index: int) -> None:
    """Tell what becomes of a column's stated unit, where we have none to convert it to."""
    units, name = table.wanted.units(role), table.names[index]
    word = unit_in_name(units, name)[1] or table.units.get(index) or ""
    quantity, unit = role.removeprefix(SIGNAL), _known(units, word)
    if quantity in table.wanted.mapping.units or unit_word(word) in NO_UNIT:
        return
    if role == "steering" and not unit:
        table.choices.append(f"column {name!r} stays in {word}, so the gain is per {word}")
    elif "" in units and not unit:
        table.choices.append(f"column {name!r} stays in {word}, since {quantity} has no unit")
    elif "" in units and unit in units and units[unit] != 1:
        table.choices.append(
            f"column {name!r} is turned from {word} into {base_unit(unit)}, since {quantity} has "
            f"no unit: to keep it as it is, give --unit {quantity}=1"
        )


def scale(table: Table, role: str, index: int) -> float:
    """The factor from the column's unit to ours."""
    units, unit = table.wanted.units(role), stated_unit(table, role, index)
    return factor(role, unit, units) if unit else next(iter(units.values()))


def zero(table: Table, role: str, index: int) -> float:
    """What the column reads at zero, in its own unit."""
    text = table.wanted.mapping.offsets.get(role.removeprefix(SIGNAL))
    return offset(role, text, scale(table, role, index), table.wanted.units(role)) if text else 0.0


def in_si(table: Table, rows: pd.DataFrame, role: str, index: int) -> pd.Series:
    table.check(role, index)
    values = (rows[index] - zero(table, role, index)) * scale(table, role, index)
    return values.where(values.abs() < LARGEST)


def taken(table: Table, rows: pd.DataFrame, role: str) -> pd.Series:
    """The one column that has this role."""
    values = in_si(table, rows, role, table.columns[role][0])
    table.take(role, table.columns[role][0])
    say_unit(table, role, table.columns[role][0])
    return values


def angle(table: Table, rows: pd.DataFrame, role: str, index: int) -> pd.Series:
    """A line angle in traction, with lone impossible values blanked."""
    values, name = in_si(table, rows, role, index), table.names[index]
    if role == "theta" and table.wanted.mapping.from_zenith:
        values = math.pi / 2 - values
    size, largest = values.abs(), _RANGES[role] + _ROUNDING * (role == "phi")
    if (size > largest).sum() > 0.1 * size.count():
        raise InputError(
            f"column {name!r} reaches {size.quantile(0.95):.4g}, too much "
            "for radians. If the angles are in degrees, give --unit theta=deg --unit phi=deg"
        )
    values = values.where(size <= largest)
    if not values.count():
        raise InputError(f"column {name!r} has no values in traction")
    if role == "theta" and values.quantile(0.9) < _LOWEST_FLIGHT:
        raise InputError(
            f"by column {name!r} the kite stays below 2 degrees of elevation. "
            "If the angles are in radians, give --unit theta=rad --unit phi=rad"
            + ". If it counts downward, give --unit theta=-1"
            * bool(values.quantile(0.9) < 0)
        )
    return values


def base_angle(table: Table, rows: pd.DataFrame, role: str) -> pd.Series | None:
    """The roll or the pitch of the base. None if its column is empty or cannot be that."""
    index = table.columns[role][0]
    values = in_si(table, rows, role, index)
    is_possible = values.abs() <= _STEEPEST_BASE
    if is_possible.sum() < 0.98 * values.count():
        table.notes.append(
            f"column {table.names[index]!r} reaches {values.abs().quantile(0.99):.3g} rad, so it "
            f"is left out. If it is in degrees, give --unit {role}=deg"
        )
    elif is_possible.any():
        table.take(role, index)
        return values.where(is_possible)
    return None


def line_length(table: Table, rows: pd.DataFrame) -> pd.Series:
    values = taken(table, rows, "line_length")
    values = values.where(values > 0)
    if values.count() and not is_line_length(values.median()):
        raise InputError(
            f"by column {table.name('line_length')!r} the line is {values.median():g} m "
            "long: give its unit, as in --unit line_length=mm"
        )
    return values


def is_line_length(length: float) -> bool:
    return _LINE_LENGTHS[0] <= length <= _LINE_LENGTHS[1]


def wrapped(angles: pd.Series) -> pd.Series:
    """Within half a turn of zero."""
    return angles - math.tau * np.round(angles / math.tau)


def mean_direction(angles: pd.Series) -> float:
    return math.atan2(np.sin(angles).mean(), np.cos(angles).mean())
