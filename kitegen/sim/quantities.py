"""The kinds of number that a scenario holds. Units are SI and rad."""

import math
from typing import Annotated

from msgspec import Meta, Struct

MID_WIND, MID_LENGTH = 4.65, 90.0  # m/s and m: the middle of the paper's conditions.
DAY = 86_400  # s: the longest flight.

# Every number is bounded, which also refuses NaN and infinity.
Time = Annotated[float, Meta(ge=0, le=DAY)]
Span = Annotated[float, Meta(gt=0, le=DAY)]
Lag = Annotated[float, Meta(ge=0, le=60)]
Angle = Annotated[float, Meta(ge=-2 * math.pi, le=2 * math.pi)]
Direction = Annotated[float, Meta(ge=-1000, le=1000)]  # Unwrapped, so it may pass 2 pi.
WindSpeed = Annotated[float, Meta(ge=0, le=50)]
Length = Annotated[float, Meta(ge=1, le=10_000)]
Fraction = Annotated[float, Meta(ge=0, le=1)]
Positive = Annotated[float, Meta(ge=1e-3, le=1e6)]
Amount = Annotated[float, Meta(ge=0, le=1e6)]
Signed = Annotated[float, Meta(ge=-1e6, le=1e6)]
Reading = Annotated[float, Meta(ge=-1e9, le=1e9)]  # In any unit: a large wing pulls meganewtons.
Exponent = Annotated[float, Meta(ge=0, le=4)]
Coefficient = Annotated[float, Meta(ge=0, le=5)]
Limit = Annotated[float, Meta(gt=0)]  # May be inf.
# A constant, or (time, value) points joined by straight lines.
Course = Reading | Annotated[list[tuple[Time, Reading]], Meta(min_length=1)]


def require_increasing(name: str, points: object) -> None:
    times = [time for time, _ in points] if isinstance(points, list) else []
    if times != sorted(set(times)):
        raise ValueError(f"the times in `{name}` must increase")


class Table(Struct, frozen=True, forbid_unknown_fields=True):
    pass
