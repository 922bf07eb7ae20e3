"""Which column holds which quantity, and in which unit."""

import math
import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, field

from kitegen.errors import InputError, unknown

_ANGLE = {"rad": 1.0, "deg": math.pi / 180, "mrad": 1e-3, "cdeg": math.pi / 18000}
_LENGTH = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "km": 1e3, "ft": 0.3048}
_SHARE = {"fraction": 1.0, "percent": 1e-2}
_SPEED = {"m/s": 1.0, "cm/s": 1e-2, "km/h": 1 / 3.6, "knots": 1852 / 3600, "mph": 0.44704}
_FORCE = {"n": 1.0, "dan": 10.0, "kn": 1e3, "kg": 9.80665, "kgf": 9.80665, "lbf": 4.448222}
_TURNING = {"rad/s": 1.0, "deg/s": math.pi / 180, "rpm": math.pi / 30}
_POWER = {"w": 1.0, "kw": 1e3}
_KINDS = (_ANGLE, _LENGTH, _SPEED, _FORCE, _SHARE, _TURNING, _POWER)  # Each begins with its base.
_GEODETIC = {"deg": math.pi / 180, "rad": 1.0, "dege7": math.pi / 180e7}
UNITS: dict[str, dict[str, float]] = {  # Each quantity's first unit is its default.
    "time": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0},
    **dict.fromkeys(("theta", "phi"), _ANGLE),
    "line_length": _LENGTH,
    **dict.fromkeys(("steering", "actuator"), _SHARE),
    **dict.fromkeys(("east", "north", "up", "down", "altitude", "anchor_altitude"), _LENGTH),
    **dict.fromkeys(("latitude", "longitude", "anchor_latitude", "anchor_longitude"), _GEODETIC),
    "wind_direction": {"deg": math.pi / 180} | _ANGLE,
    **dict.fromkeys(("base_roll", "base_pitch"), _ANGLE),
}
NO_UNIT = ("", "-", "1")
_SPELLINGS = {
    **dict.fromkeys(("sec", "secs", "second", "seconds"), "s"),
    **dict.fromkeys(("msec", "millis", "milliseconds"), "ms"),
    **dict.fromkeys(("\N{GREEK SMALL LETTER MU}s", "usec", "microseconds"), "us"),
    **dict.fromkeys(("radian", "radians"), "rad"),
    **dict.fromkeys(("°", "degree", "degrees", "deglatitude", "deglongitude", "degheading"), "deg"),
    **dict.fromkeys(("metre", "metres", "meter", "meters"), "m"),
    **dict.fromkeys(("%", "pct"), "percent"),
    **dict.fromkeys(("mps", "m s-1"), "m/s"),
    **dict.fromkeys(("kmh", "kph"), "km/h"),
    **dict.fromkeys(("kt", "kts", "knot"), "knots"),
    "°/s": "deg/s",
    **dict.fromkeys(("feet", "foot"), "ft"),
    **dict.fromkeys(("lb", "lbs"), "lbf"),
    **dict.fromkeys(("newton", "newtons"), "n"),
}


def _of_position(axis: str, *others: str) -> tuple[str, ...]:
    prefixes = ("kite_pos_", "kite_", "pos_", "position_", "")
    return (*(prefix + axis for prefix in prefixes), *others)


def _of_geodetic(axis: str, *shorts: str) -> tuple[str, ...]:
    """An autopilot's estimate ranks above the bare name, which its raw receivers have too."""
    *named, bare = _of_position(axis)
    prefixes = ("vehicle_global_position_", "global_position_int_", "pos_", "kite_")
    own = (prefix + short for prefix in prefixes for short in shorts)
    return (*named, *own, bare, f"kite_0_{axis}", *shorts)


# The names that need no mapping, best first: our recordings', Kitepower's, the usual ones, and
# those of PX4, ArduPilot and MAVLink.
KITEPOWER_STEERING = "kite_set_steering"
IN_PERCENT = (KITEPOWER_STEERING, "kite_actual_steering")
# Kitepower's columns for a measurement or an input of these names, and the unit of each.
KITEPOWER_STATION = {
    "ground_tether_force": ("tether_force", "kgf"),
    "ground_tether_reelout_speed": ("reel_speed", "m/s"),
    "kite_set_depower": ("depower", "percent"),
}
KNOWN_NAMES = {
    "time": ("time", "timestamp", "time_of_day", "datetime", "t", "tout"),
    "theta": ("theta", "kite_elevation", "elevation"),
    "phi": ("phi", "kite_azimuth", "azimuth"),
    "line_length": ("line_length", "kite_distance"),
    "steering": (
        *("steering", KITEPOWER_STEERING, "set_steering", "steering_set", "steering_setpoint"),
        *("steering_command", "steering_cmd", "cmd_steering", "commanded_steering"),
    ),
    "phase": ("flight_phase",),
    "actuator": (
        *("kite_actual_steering", "actual_steering", "steering_actual", "steering_position"),
        *("steering_pos", "steering_measured", "measured_steering", "steering_feedback"),
    ),
    "east": _of_position(
        "east", "vehicle_local_position_y", "xkf1_pe", "nkf1_pe", "local_position_ned_y"
    ),
    "north": _of_position(
        "north", "vehicle_local_position_x", "xkf1_pn", "nkf1_pn", "local_position_ned_x"
    ),
    "up": ("kite_height", *_of_position("up", "height")),
    "down": _of_position(
        "down", "vehicle_local_position_z", "xkf1_pd", "nkf1_pd", "local_position_ned_z"
    ),
    "latitude": _of_geodetic("latitude", "lat"),
    "longitude": _of_geodetic("longitude", "lon", "lng"),
    "altitude": _of_geodetic("altitude", "alt"),
    **{
        f"anchor_{axis}": tuple(f"{place}_{axis}" for place in ("anchor", "ground_pos", "ground"))
        for axis in ("latitude", "longitude", "altitude")
    },
    "wind_direction": ("ground_upwind_direction", "upwind_direction", "wind_direction", "wind_dir"),
    "base_roll": ("base_roll",),
    "base_pitch": ("base_pitch",),
}
BASE_ANGLES = ("base_roll", "base_pitch")
ANGLES = ("theta", "phi")
POSITIONS = (  # Any of these can stand in for the angles.
    ("east", "north", "up"),
    ("east", "north", "down"),
    ("latitude", "longitude", "altitude"),
    ("latitude", "longitude", "up"),
    ("east", "north", "altitude"),
)
# The autopilots' topics whose position is not the kite's, or whose phase is climb and descent.
OF_OTHERS = (
    *("transponder_report", "flight_phase_estimation", "home_position", "follow_target"),
    *("position_setpoint_triplet", "navigator_mission_item", "vehicle_roi", "vehicle_command"),
    *("adsb", "orgn", "terr", "raly", "terrain_report", "gps_global_origin", "position_target"),
)
TRACTION_LABELS = ("pp-ro", "traction")


@dataclass(frozen=True)
class Mapping:
    """What a user says about a log. Whatever is left out is taken from the log's header.

    Besides the quantities of KNOWN_NAMES, the first two and `offsets` may name a spec's signals,
    measurements and inputs.
    """

    columns: dict[str, str] = field(default_factory=dict)  # quantity -> the column's name
    units: dict[str, str] = field(default_factory=dict)  # quantity -> a unit, or a factor to SI
    traction: tuple[str, ...] = ()  # The phase column's labels for traction.
    all_traction: bool = False
    encoding: str | None = None
    offsets: dict[str, str] = field(default_factory=dict)  # quantity -> what it reads at zero
    from_zenith: bool = False  # Theta is the angle from the zenith.
    wind_from: float | None = None  # Degrees clockwise from north.
    anchor: tuple[float, ...] = ()  # East, north and up; or latitude, longitude and altitude.
    sheet: str | None = None
    signals: tuple[str, ...] = ()  # Signals that the rig measures, whether or not a spec has them.

    def __post_init__(self) -> None:
        for quantity in self.units.keys() & UNITS.keys():
            factor(quantity, self.units[quantity])
        for quantity in self.offsets.keys() & UNITS.keys():
            offset(quantity, self.offsets[quantity], 1.0)
        if "time" in self.offsets:
            raise InputError("time takes no offset: it counts from the log's start")
        if self.all_traction and (self.traction or "phase" in self.columns):
            raise InputError("--all-traction goes with neither --traction nor a phase column")
        if self.wind_from is not None and not abs(self.wind_from) <= 360:
            raise InputError(f"--wind-from takes degrees from north, not {self.wind_from:g}")
        if self.anchor and not (len(self.anchor) == 3 and all(map(math.isfinite, self.anchor))):
            raise InputError("--anchor takes three numbers: EAST,NORTH,UP or LAT,LON,ALT")

    def check(self, signals: Collection[str]) -> None:
        """Refuse what is neither a quantity nor one of these signals."""
        for given, known in (
            (self.columns, KNOWN_NAMES),
            (self.units, UNITS),
            (self.offsets, UNITS),
        ):
            choices = [*known, *signals, *self.signals]
            for quantity in given:
                if quantity not in choices:
                    raise InputError(unknown("quantity", quantity, choices))


def plain(text: str) -> str:
    """Text without the differences that nobody means: case, padding and Unicode form."""
    return unicodedata.normalize("NFKC", text).casefold().strip()


def key(name: str) -> str:
    """A name in one spelling, so that `Kite Elevation` is `kite_elevation`."""
    return re.sub(r"[\W_]+", "_", plain(name)).strip("_") or plain(name)


def unit_word(text: str) -> str:
    word = re.sub(r"(?<=[a-z])[_ ]([sh])$", r"/\1", plain(text).strip("[]() "))  # m_s is m/s.
    return _SPELLINGS.get(word, word)


def units_like(unit: str) -> dict[str, float]:
    """The factor from each compatible unit to a signal's `unit`. No unit means the base one."""
    own = unit_word(unit)
    if own in NO_UNIT:
        return {"": 1.0} | {name: size for kind in _KINDS for name, size in kind.items()}
    for kind in _KINDS:
        if own in kind:
            sizes = kind | {"kn": kind["knots"]} if kind is _SPEED else kind  # Else it is kN.
            return {own: 1.0} | {name: size / kind[own] for name, size in sizes.items()}
    return {own: 1.0}


def base_unit(unit: str) -> str:
    return next(next(iter(kind)) for kind in _KINDS if unit in kind)


def unit_named(units: Collection[str], text: str) -> str | None:
    word = unit_word(text)
    return word if word and word in units else None


def factor(quantity: str, unit: str, units: dict[str, float] | None = None) -> float:
    """What to multiply by, to get from `unit` to s, rad, m or the controller's steering."""
    units = units or UNITS[quantity]
    if name := unit_named(units, unit.strip().removeprefix("-")):
        return -units[name] if unit.strip().startswith("-") else units[name]
    try:
        number = float(unit)
    except ValueError:
        number = math.nan
    if not 1e-12 <= abs(number) <= 1e12:
        raise InputError(unknown(f"unit of {quantity}", unit, [*filter(None, units), "a factor"]))
    return number


def offset(quantity: str, text: str, scale: float, units: dict[str, float] | None = None) -> float:
    """What a column reads at zero, in its own unit, of which `scale` is the factor."""
    units = units or UNITS[quantity]
    found = re.fullmatch(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?)(.*)", plain(text)[:80])
    if not found or (found[2] and not unit_named(units, found[2])):
        raise InputError(
            f"the offset of {quantity} must be a number, with or without a unit, not {text!r}"
        )
    return float(found[1]) * (units[unit_word(found[2])] / abs(scale) if found[2] else 1)


def split_unit(units: Collection[str], name: str) -> tuple[str, str | None]:
    """The key and the unit of a name such as `theta_deg`, `Theta [°]` or `time/ms`."""
    text = plain(name)
    if len(text) < 200:
        found = re.fullmatch(r"(.+)[\[(]([^\[(]*)[\])]", text)
        if found and not found[2].isdigit():  # That would be an index.
            return key(found[1]), found[2].strip()
        for ending in (r"[^\s_/.,:-]+[_/ ][sh]", r"[^\s_/.,:-]+"):
            found = re.fullmatch(rf"(.+)[\s_/.,:-]({ending})", text)
            # Where any unit may stand, `wind_n` is more likely the north than newtons.
            if found and unit_named(units, found[2]) and not ("" in units and found[2] == "n"):
                return key(found[1]), found[2]
        # Elsewhere, as in `length (ft) raw`, brackets hold a unit only if we know it.
        for found in re.finditer(r"[\[({<]([^\[({<]*)[\])}>]", text):
            if found.start() and unit_named(units, found[1]):
                return key(f"{text[: found.start()]} {text[found.end() :]}"), found[1]
    return key(text), None
