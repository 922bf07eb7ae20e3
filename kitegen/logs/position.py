"""The line angles of a logged position, and the direction of the wind."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
import pymap3d
from scipy import optimize

from kitegen.errors import InputError
from kitegen.interface import Array
from kitegen.logs import units
from kitegen.logs.table import Table

_WHOLE_FIGURES = 40.0  # s. A stretch this long has whole figures, whose middle gives the wind.
_SPHERE_POINTS = 2000
_OFF_SPHERE, _OFF_OWN_SPHERE = 0.03, 0.002  # RMS over the radius; the latter with no line length.
_UNSURE_CENTRE = 0.02  # The largest standard error of the sphere's centre, over its radius.
_INDEPENDENT_POINTS = 30  # Independent samples in a flight: sag and GPS errors are correlated.
# If the distance to the origin and the line length differ by this share, the origin is not the
# anchor.
_OTHER_ORIGIN = 0.1
# The shares by which a stated anchor's distance may miss the line length, before a warning and an
# error. Sag and a bridle account for the first.
_DOUBTFUL_ANCHOR, _WRONG_ANCHOR = 0.02, 0.08
_CLEARLY_ROUNDER = 3.0  # A centre has to fit the line length so much better than the origin does.
_NEARBY = math.radians(0.1)  # No line is this long, so an anchor further off is not in degrees.
_FAR = math.radians(1)  # Of longitude too, which is short near the poles.
_LOWEST = math.radians(2)


class Position(NamedTuple):
    theta: pd.Series  # rad
    bearing: pd.Series  # rad, clockwise from north
    distance: pd.Series  # m


def positions_of(table: Table) -> list[tuple[str, ...]]:
    """The sets of axes that were read: at most one local and one geodetic, the better first."""
    found = table.wanted.positions(table.names)
    return [tuple(axes) for axes in found if axes.keys() <= table.columns.keys()]


def read_position(table: Table, rows: pd.DataFrame, length: pd.Series | None) -> Position:
    """The position as seen from the anchor. `length` is the line's, if that is logged."""
    axes = _axes_of_the_anchor(table, rows)
    length = length if length is not None and length.count() else None
    first, second, third = (_filled(table, rows, axis) for axis in axes)
    if "latitude" in axes:
        east, north, up = _from_geodetic(table, rows, [first, second, third], length)
    else:
        east, north, up = _from_local(
            table, [first, second, -third if "down" in axes else third], length
        )
    level = np.hypot(east, north)
    position = Position(np.arctan2(up, level), np.arctan2(east, north), np.hypot(level, up))
    names = ", ".join(repr(table.name(axis)) for axis in axes)
    if not units.is_line_length(distance := position.distance.median()):
        raise InputError(
            f"by columns {names} the kite is {distance:.4g} m from the anchor: give their units, "
            f"as in --unit {axes[0]}={'degE7' if 'latitude' in axes else 'mm'}, or --anchor"
        )
    if table.wanted.mapping.anchor or "anchor_latitude" in table.taken:
        _check_anchor(table, [east, north, up], length, is_local="latitude" not in axes)
    if position.theta.quantile(0.9) < _LOWEST:
        other = "up" if "down" in axes else "down"
        raise InputError(
            f"by columns {names} the kite stays below 2 degrees of elevation. If the last counts "
            f"{other}ward, give --column {other}={table.name(axes[2])}; else give --anchor"
        )
    return position


def downwind(table: Table, rows: pd.DataFrame, bearing: pd.Series) -> pd.Series:
    """The bearing that the wind blows toward, averaged over each stretch since a vane flutters."""
    stated = table.wanted.mapping.wind_from
    if stated is not None:
        return pd.Series(math.radians(stated) + math.pi, rows.index)
    flown = _middles(rows, bearing)
    if "wind_direction" in table.columns:
        index = table.columns["wind_direction"][0]
        name, logged = table.names[index], units.in_si(table, rows, "wind_direction", index)
        if not units.stated_unit(table, "wind_direction", index) and rows[index].abs().max() < 7:
            # Values below 7 are either radians, or degrees of a wind from the north.
            logged = min(logged, rows[index], key=lambda x: np.cos(x - flown).mean())
        if logged.count():
            upwind = mean_of_stretches(rows, logged).fillna(units.mean_direction(logged))
            if np.cos(upwind - flown).mean() > 0:
                raise InputError(
                    f"by column {name!r} the kite flies upwind. If that tells where the wind blows "
                    "to, give --offset wind_direction=180deg; or give --wind-from DEGREES"
                )
            table.take("wind_direction", index)
            table.choices.append(f"the azimuth counts from downwind, by column {name!r}")
            return upwind + math.pi
    source = math.degrees(units.mean_direction(flown) + math.pi) % 360
    table.choices.append(
        f"the wind is taken to come from {source:.0f} degrees, since the figures lie opposite: "
        "give --wind-from if you know it"
    )
    return flown


def mean_of_stretches(rows: pd.DataFrame, angles: pd.Series) -> pd.Series:
    sine, cosine = (f(angles).groupby(rows["stretch"]).transform("mean") for f in (np.sin, np.cos))
    return np.arctan2(sine, cosine)


def _middles(rows: pd.DataFrame, bearing: pd.Series) -> pd.Series:
    """The bearing midway between the figures' sides, which an incomplete figure does not bias."""

    def middle(groups: pd.Series) -> pd.Series:
        mean = mean_of_stretches(rows.assign(stretch=groups), bearing)
        aside = units.wrapped(bearing - mean).groupby(groups)
        return mean + (aside.transform("quantile", 0.03) + aside.transform("quantile", 0.97)) / 2

    times = rows["time"].groupby(rows["stretch"])
    is_long = times.transform("max") - times.transform("min") >= _WHOLE_FIGURES
    return middle(rows["stretch"]).where(is_long, middle(0 * rows["stretch"]))


def _filled(table: Table, rows: pd.DataFrame, axis: str) -> pd.Series:
    values = units.taken(table, rows, axis)
    if not values.count():
        raise InputError(f"column {table.name(axis)!r} has no values in traction")
    return values


def _axes_of_the_anchor(table: Table, rows: pd.DataFrame) -> tuple[str, ...]:
    """Of a log with both kinds of position, the geodetic one if the anchor lies near it."""
    positions = sorted(positions_of(table), key=lambda axes: "latitude" in axes)
    if len(positions) == 1:
        return positions[0]
    local, geodetic = positions
    for axis, stated in zip(geodetic[:2], table.wanted.mapping.anchor, strict=False):
        logged = units.in_si(table, rows, axis, table.columns[axis][0])
        if not units.wrapped(logged[logged != 0] - math.radians(stated)).abs().median() < _NEARBY:
            return local
    return geodetic


def _check_anchor(
    table: Table, point: list[pd.Series], length: pd.Series | None, is_local: bool
) -> None:
    """Hold a stated anchor against the line length, or else against the sphere of the flight."""
    distance = np.sqrt(sum(axis**2 for axis in point))
    centre = _centre(point, length)
    if length is not None:
        miss = (distance / length.ffill() - 1).abs().median()
    else:
        miss = math.nan if centre is None else np.linalg.norm(centre) / distance.median()
    anchor = np.array(table.wanted.mapping.anchor or (0.0, 0.0, 0.0))
    if is_local and not miss <= _DOUBTFUL_ANCHOR and _looks_like_degrees(anchor, centre):
        raise InputError(
            "the anchor looks like LAT,LON,ALT, but the log has no latitude and longitude near it, "
            f"and column {table.name('east')!r} is a length: give --anchor EAST,NORTH,UP in m, "
            "with at most two decimals, or name the columns latitude, longitude and altitude"
        )
    if is_local:
        table.choices.append("the anchor is EAST,NORTH,UP in m, from the position's own origin")
    if not miss > (_WRONG_ANCHOR if length is None else _DOUBTFUL_ANCHOR):
        return
    clauses = ["the anchor contradicts the flight"]
    if length is not None:
        clauses = [
            f"the anchor contradicts the line length: the kite is {distance.median():.1f} m from "
            f"it, and column {table.name('line_length')!r} says {length.median():.1f} m"
        ]
    if centre is not None:
        clauses.append(
            "The kite flies about a point {:.1f} m east, {:.1f} m north and {:.1f} m above "
            "it".format(*centre.round(1) + 0)
        )
    if not is_local:
        clauses.append("Heights above the sea and above the ellipsoid differ by up to 100 m")
    clauses.append("Mend --anchor" + ", or give --offset line_length=METRES" * (length is not None))
    if length is not None and miss > _WRONG_ANCHOR:
        raise InputError(". ".join(clauses))
    table.notes.append(". ".join(clauses))


def _looks_like_degrees(anchor: Array, centre: Array | None) -> bool:
    """Of an anchor that the flight does not confirm. `centre` is the flight's, seen from it."""
    first, second = map(float, anchor[:2])
    if abs(first) > 90 or abs(second) > 180:
        return False
    if any(round(x, 2) != x for x in (first, second)):  # Nobody gives metres to a millimetre.
        return True
    if centre is None:
        return False
    return math.hypot(*(anchor + centre)[:2]) < math.hypot(first, second) / _CLEARLY_ROUNDER


def _from_local(table: Table, point: list[pd.Series], length: pd.Series | None) -> list[pd.Series]:
    anchor = np.array(table.wanted.mapping.anchor or (0.0, 0.0, 0.0))
    if not table.wanted.mapping.anchor:
        distance = np.sqrt(sum(axis**2 for axis in point))
        is_off = length is not None and (distance / length - 1).abs().median() > _OTHER_ORIGIN
        # An autopilot counts from where it was switched on, and an altitude from the sea.
        is_foreign = "altitude" in table.taken or any(
            word in table.name("east").lower() for word in ("local_position", "kf1")
        )
        if is_off or is_foreign:
            found = _centre(point, length)
            if found is None and is_off:
                raise InputError(
                    "the position's distance from its origin is not the line's length: give the "
                    "anchor's place as --anchor EAST,NORTH,UP, or the units"
                )
            if found is None:
                table.notes.append(
                    "the position is taken to count from the anchor: if it does not, give "
                    "--anchor EAST,NORTH,UP"
                )
            elif np.linalg.norm(found) > _UNSURE_CENTRE * distance.median():
                anchor = found
                _say_anchor(table, ",".join(f"{x:.1f}" for x in anchor))
        elif length is not None:
            _check_origin(table, point, length)
    return [axis - origin for axis, origin in zip(point, anchor, strict=True)]


def _check_origin(table: Table, point: list[pd.Series], length: pd.Series) -> None:
    """An origin to one side of the anchor hardly changes the mean distance, but makes it swing."""
    if (centre := _centre(point, length)) is None:
        return
    about_origin, about_centre = (
        (np.sqrt(sum((axis - x) ** 2 for axis, x in zip(point, place, strict=True))) - length).std()
        for place in (np.zeros(3), centre)
    )
    is_far = np.linalg.norm(centre) > _DOUBTFUL_ANCHOR * length.median()
    if is_far and about_origin > _CLEARLY_ROUNDER * about_centre:
        place = ",".join(f"{x:.1f}" for x in centre.round(1) + 0)
        table.notes.append(
            "the position is taken to count from the anchor, but by the line length the kite flies "
            f"about another point: if the line begins there, give --anchor {place}"
        )


def _from_geodetic(
    table: Table, rows: pd.DataFrame, point: list[pd.Series], length: pd.Series | None
) -> list[pd.Series]:
    latitude, longitude, altitude = point
    if latitude.abs().median() > math.pi / 2:
        raise InputError(
            f"column {table.name('latitude')!r} is no latitude in degrees: give its unit, as in "
            "--unit latitude=degE7 --unit longitude=degE7"
        )
    # A receiver with no fix gives zeros.
    latitude = latitude.where(((latitude != 0) | (longitude != 0)) & (latitude.abs() < math.pi / 2))

    def seen_from(*origin: float) -> list[pd.Series]:
        given = (axis.to_numpy() for axis in (latitude, longitude, altitude))
        return [pd.Series(x, rows.index) for x in pymap3d.geodetic2enu(*given, *origin, deg=False)]

    if stated := table.wanted.mapping.anchor:
        around = math.degrees(latitude.median()), math.degrees(longitude.median())
        apart = units.wrapped(pd.Series(np.radians(np.subtract(around, stated[:2])))).abs()
        if abs(stated[0]) > 90 or apart.max() > _FAR:
            raise InputError(
                "for this log --anchor takes LAT,LON,ALT, in degrees and m, and the kite flies "
                "near {:.4f},{:.4f}. If it does not, give the columns' units".format(*around)
            )
        return seen_from(math.radians(stated[0]), math.radians(stated[1]), stated[2])
    roles = ["anchor_latitude", "anchor_longitude"] + ["anchor_altitude"] * (
        "up" not in table.taken
    )
    if set(roles) <= table.columns.keys():
        return seen_from(*[*(_filled(table, rows, role).median() for role in roles), 0.0][:3])
    near = latitude.median(), longitude.median(), altitude.median()
    centre = _centre(seen_from(*near), length)
    if centre is None:
        raise InputError(
            "the log has latitude and longitude, but does not tell where the line is anchored: "
            "give --anchor LAT,LON,ALT"
        )
    origin = [float(x) for x in pymap3d.enu2geodetic(*centre, *near, deg=False)]
    _say_anchor(table, "{:.6f},{:.6f},{:.1f}".format(*np.degrees(origin[:2]), origin[2]))
    return seen_from(*origin)


def _say_anchor(table: Table, place: str) -> None:
    table.choices.append(
        f"the anchor is taken to be at {place}, the centre of the sphere that the kite flies on: "
        "give --anchor if you know it"
    )


def _centre(point: list[pd.Series], length: pd.Series | None) -> Array | None:
    """The centre of the sphere that the kite flies on, if the flight determines it."""
    is_known = length is not None and length.count() > 0
    known = pd.concat([*point, length.ffill() if is_known else 0 * point[0]], axis=1).dropna()  # type: ignore[union-attr]
    data = known.to_numpy()[:: len(known) // _SPHERE_POINTS + 1]
    if len(data) < _INDEPENDENT_POINTS:
        return None
    middle = data[:, :3].mean(axis=0)
    points, lengths = data[:, :3] - middle, data[:, 3]

    def misses(centre: Array) -> Array:
        errors = np.linalg.norm(points - centre, axis=1) - lengths
        return errors if is_known else errors - errors.mean()

    # The figures span a patch of the sphere, whose normal leads down to the centre.
    normal = np.linalg.svd(points, full_matrices=False)[2][2]
    radius = lengths.mean() if is_known else 4 * float(np.linalg.norm(points.std(axis=0)))
    best = optimize.least_squares(misses, -math.copysign(radius, normal[2]) * normal)
    radius, rms = float(np.linalg.norm(best.x)), math.sqrt(np.mean(best.fun**2))
    weakest = np.linalg.svd(best.jac, compute_uv=False)[-1] * math.sqrt(
        _INDEPENDENT_POINTS / len(data)
    )
    is_sphere = rms <= (_OFF_SPHERE if is_known else _OFF_OWN_SPHERE) * radius
    return best.x + middle if is_sphere and rms < _UNSURE_CENTRE * radius * weakest else None
