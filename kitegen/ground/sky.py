"""The kite's recent track, drawn in characters."""

import itertools
import math
from collections.abc import Sequence

_SPAN = math.pi / 2  # rad: of the elevation, and of the azimuth to each side.
_BRAILLE = 0x2800
_DOTS = ((0x01, 0x08), (0x02, 0x10), (0x04, 0x20), (0x40, 0x80))  # By row and column of a cell.
_ARROWS = "↑↗→↘↓↙←↖"


def middle_of(track: Sequence[tuple[float, float]]) -> float:
    """The mean azimuth, in steps of 15 degrees, so that the picture stands still."""
    mean = math.atan2(sum(math.sin(p) for _, p in track), sum(math.cos(p) for _, p in track))
    return math.radians(15 * round(math.degrees(mean) / 15))


def draw(
    track: Sequence[tuple[float, float]], heading: float, width: int, height: int
) -> list[str]:
    """As seen from the anchor, from the horizon up to the zenith. A point is theta and phi."""
    if not track or width < 1 or height < 1:
        return []
    middle = middle_of(track)

    def dot(theta: float, phi: float) -> tuple[int, int]:
        across = 0.5 + math.remainder(phi - middle, math.tau) / (2 * _SPAN)
        down = 1 - theta / _SPAN
        return (
            round(min(max(across, 0), 1) * (2 * width - 1)),
            round(min(max(down, 0), 1) * (4 * height - 1)),
        )

    dots = [dot(*point) for point in track]
    cells = [[0] * width for _ in range(height)]
    for (x, y), (to_x, to_y) in itertools.pairwise(dots):
        steps = max(abs(to_x - x), abs(to_y - y), 1)
        for step in range(steps + 1):
            at_x, at_y = (round(a + (b - a) * step / steps) for a, b in ((x, to_x), (y, to_y)))
            cells[at_y // 4][at_x // 2] |= _DOTS[at_y % 4][at_x % 2]
    rows = [[chr(_BRAILLE + cell) if cell else " " for cell in row] for row in cells]
    x, y = dots[-1]
    arrow = _ARROWS[round(heading / (math.tau / 8)) % 8] if math.isfinite(heading) else "●"
    rows[y // 4][x // 2] = arrow
    return ["".join(row) for row in rows]
