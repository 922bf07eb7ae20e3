"""Converting a log's columns to s, rad and m, and refusing units that cannot be right."""

import math

import numpy as np
import pandas as pd

from kitegen.errors import InputError
from kitegen.logs.header import Header
from kitegen.logs.mapping import (
    KITEPOWER_STEERING,
    UNITS,
    Mapping,
    factor,
    split_unit,
    unit_named,
)
from kitegen.logs.table import Table

MIN_STEP, MAX_STEP = 1e-4, 0.5  # s, between typical rows

_LARGEST = 1e9  # No time span, length or steering comes near; fill values such as 3.4e38 exceed it.
_UNIX_TIMES = (1e9, 4e9)  # s: the years 2001 to 2096.
_LOWEST_FLIGHT = math.radians(2)  # Where any elevation in rad lands, if it is taken for degrees.
_LINE_LENGTHS = (2.0, 5000.0)  # m
_RANGES = {"theta": math.pi / 2, "phi": 2 * math.pi}


def to_si(table: Table, header: Header, mapping: Mapping) -> pd.DataFrame:
    """The rows that have a time. It counts from the earliest of the first few."""
    rows = table.rows[table.rows["time"].notna()].copy()
    if len(rows) < 2:
        raise InputError(f"column {header.name('time')!r} has fewer than two times in it")
    for quantity in UNITS.keys() & header.columns.keys():
        values, unit = rows[quantity], _stated_unit(quantity, table, header, mapping)
        if quantity == "time":
            unit = "s" if table.has_dates else unit or _unix_unit(values)
            values = values - values.iloc[:3].median()
        values = values * factor(quantity, unit or "1")
        rows[quantity] = values.where(values.abs() < _LARGEST)
    # A Unix time holds no more than this, and rounding makes every form of it read alike.
    rows["time"] = (rows["time"] - rows["time"].iloc[:3].min()).round(6)
    return rows[rows["time"].notna()]


def steering_factor(table: Table, header: Header, mapping: Mapping) -> float:
    return factor("steering", _stated_unit("steering", table, header, mapping) or "1")


def typical_step(time: pd.Series, header: Header) -> float:
    steps = np.abs(np.diff(time))
    step = float(np.median(steps[steps > 0])) if steps.any() else 0.0
    if MIN_STEP <= step <= MAX_STEP:
        return step
    if np.count_nonzero(steps) < len(steps) / 2:
        fix = "most times repeat, so save them with more decimals"
    else:
        fix = "if it is not in seconds, give its unit, as in --unit time=ms; else sort by it"
    raise InputError(
        f"column {header.name('time')!r} advances by {step:g} s a row, where {MIN_STEP:g} to "
        f"{MAX_STEP:g} s is needed: {fix}"
    )


def plausible(rows: pd.DataFrame, header: Header) -> pd.DataFrame:
    """Rows of traction, with lone impossible values blanked and the azimuth within a half turn."""
    rows = rows.copy()
    for quantity, largest in _RANGES.items():
        size = rows[quantity].abs()
        if (size > largest).sum() > 0.1 * size.count():
            raise InputError(
                f"column {header.name(quantity)!r} reaches {size.quantile(0.95):.4g}, too much "
                "for radians. If the angles are in degrees, give --unit theta=deg --unit phi=deg"
            )
        rows[quantity] = rows[quantity].where(size <= largest)
    rows["phi"] -= 2 * math.pi * (rows["phi"] / (2 * math.pi)).round()
    if rows["theta"].count() and rows["theta"].quantile(0.9) < _LOWEST_FLIGHT:
        raise InputError(
            f"by column {header.name('theta')!r} the kite stays below 2 degrees of elevation. "
            "If the angles are in radians, give --unit theta=rad --unit phi=rad"
        )
    if rows["phi"].count() and rows["phi"].abs().median() > math.pi / 2:
        raise InputError(
            f"by column {header.name('phi')!r} the kite flies upwind: the azimuth must be "
            "measured from downwind, in radians or with --unit phi=deg"
        )
    if "line_length" in rows:
        rows["line_length"] = rows["line_length"].where(rows["line_length"] > 0)
        lengths = rows["line_length"].dropna()
        if len(lengths) and not _LINE_LENGTHS[0] <= lengths.median() <= _LINE_LENGTHS[1]:
            raise InputError(
                f"by column {header.name('line_length')!r} the line is {lengths.median():g} m "
                "long: give its unit, as in --unit line_length=mm"
            )
    return rows


def _stated_unit(quantity: str, table: Table, header: Header, mapping: Mapping) -> str | None:
    if quantity in mapping.units:
        return mapping.units[quantity]
    name, suffix = split_unit(quantity, header.name(quantity))
    in_name, in_row = unit_named(quantity, suffix or ""), table.units.get(quantity)
    # Steering may be in any unit, since the gain is per that unit.
    is_free = quantity == "steering" or (quantity == "time" and table.has_dates)
    is_foreign = suffix not in (None, "", "-") and not in_name and not is_free
    if is_foreign or (in_name and in_row and in_name != in_row):
        raise InputError(
            f"the unit of column {header.name(quantity)!r} is unclear: give --unit {quantity}="
            f"{'|'.join(UNITS[quantity])}, or a factor"
        )
    return in_name or in_row or ("percent" if name == KITEPOWER_STEERING else None)


def _unix_unit(time: pd.Series) -> str | None:
    middle = time.median()
    earliest, latest = _UNIX_TIMES
    units = ("ms", "us", "ns")
    return next((u for u in units if earliest < middle * UNITS["time"][u] < latest), None)
