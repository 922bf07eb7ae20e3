"""Which column holds which quantity, and in which unit."""

import math
import re
import unicodedata
from dataclasses import dataclass, field

from kitegen.errors import InputError, unknown

_ANGLE = {"rad": 1.0, "deg": math.pi / 180, "mrad": 1e-3}
UNITS: dict[str, dict[str, float]] = {
    "time": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0},
    "theta": _ANGLE,
    "phi": _ANGLE,
    "line_length": {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "km": 1e3, "ft": 0.3048},
    "steering": {"fraction": 1.0, "percent": 1e-2},
}
_SPELLINGS = {
    **dict.fromkeys(("sec", "secs", "second", "seconds"), "s"),
    **dict.fromkeys(("msec", "millis", "milliseconds"), "ms"),
    **dict.fromkeys(("\N{GREEK SMALL LETTER MU}s", "usec", "microseconds"), "us"),
    **dict.fromkeys(("radian", "radians"), "rad"),
    **dict.fromkeys(("°", "degree", "degrees"), "deg"),
    **dict.fromkeys(("metre", "metres", "meter", "meters"), "m"),
    **dict.fromkeys(("%", "pct"), "percent"),
    "feet": "ft",
}

# The names that need no mapping, best first: our recordings', then Kitepower's.
KITEPOWER_STEERING = "kite_set_steering"
KNOWN_NAMES = {
    "time": ("time", "timestamp"),
    "theta": ("theta", "kite_elevation", "elevation"),
    "phi": ("phi", "kite_azimuth", "azimuth"),
    "line_length": ("line_length", "kite_distance"),
    "steering": ("steering", KITEPOWER_STEERING),
    "phase": ("flight_phase",),
}
REQUIRED = ("time", "theta", "phi", "steering")
TRACTION_LABELS = ("pp-ro", "traction")


@dataclass(frozen=True)
class Mapping:
    """What a user says about a log. Whatever is left out is taken from the log's header."""

    columns: dict[str, str] = field(default_factory=dict)  # quantity -> the column's name
    units: dict[str, str] = field(default_factory=dict)  # quantity -> a unit, or a factor to SI
    traction: tuple[str, ...] = ()  # The phase column's labels for traction.
    all_traction: bool = False
    encoding: str | None = None

    def __post_init__(self) -> None:
        for given, known in ((self.columns, KNOWN_NAMES), (self.units, UNITS)):
            for quantity in given:
                if quantity not in known:
                    raise InputError(unknown("quantity", quantity, known))
        for quantity, unit in self.units.items():
            factor(quantity, unit)
        if self.all_traction and (self.traction or "phase" in self.columns):
            raise InputError("--all-traction goes with neither --traction nor a phase column")


def plain(text: str) -> str:
    """Text without the differences that nobody means: case, padding and Unicode form."""
    return unicodedata.normalize("NFKC", text).casefold().strip()


def key(name: str) -> str:
    """A name in one spelling, so that `Kite Elevation` is `kite_elevation`."""
    return re.sub(r"[\W_]+", "_", plain(name)).strip("_") or plain(name)


def unit_named(quantity: str, text: str) -> str | None:
    word = plain(text).strip("[]() ")
    word = _SPELLINGS.get(word, word)
    return word if word in UNITS.get(quantity, ()) else None


def factor(quantity: str, unit: str) -> float:
    """What to multiply by, to get from `unit` to s, rad, m or the controller's steering."""
    if name := unit_named(quantity, unit):
        return UNITS[quantity][name]
    try:
        number = float(unit)
    except ValueError:
        number = math.nan
    if not 1e-12 <= abs(number) <= 1e12:
        raise InputError(unknown(f"unit of {quantity}", unit, [*UNITS[quantity], "a factor"]))
    return number


def split_unit(quantity: str, name: str) -> tuple[str, str | None]:
    """The key and the unit of a name such as `theta_deg`, `Theta [°]` or `time/ms`."""
    text = plain(name)
    if len(text) < 200:
        if found := re.fullmatch(r"(.+)[\[(]([^\[(]*)[\])]", text):
            return key(found[1]), found[2].strip()
        found = re.fullmatch(r"(.+)[\s_/.-]([^\s_/.-]+)", text)
        if found and unit_named(quantity, found[2]):
            return key(found[1]), found[2]
    return key(text), None
