"""The sky's coordinates in the plots and the animation. They follow the wind if the figure does."""

import math

import numpy as np

from kitegen.interface import Array
from kitegen.sim.flight import Flight
from kitegen.sim.limits import near

_MAX_PATHS, _PATH_POINTS = 400, 60
_FAR = 1e4  # rad. Stands for an edge that the window lacks.
_BORDER = 0.08  # rad


class Sky:
    """Azimuths are unwrapped. Subtract `turn` to measure them from downwind."""

    def __init__(self, flight: Flight) -> None:
        self._flight, limits = flight, flight.limits
        self.follows_wind = bool(flight.problem.compass)
        self.turn = (limits.azimuth - flight.problem.figure.azimuth) * self.follows_wind
        self.has_turned = bool(np.any(self.turn))
        self.aside = flight.azimuth - self.turn

    def unwrapped(self, phi: Array, samples: np.ndarray | slice | int) -> Array:
        return near(phi, self._flight.limits.azimuth[samples]) if self.follows_wind else phi

    def line(self, states: Array, sample: int) -> Array:
        """Theta and phi of a path or a plan, with phi unwrapped."""
        phi = np.unwrap(states[:, 1])
        return np.column_stack([states[:, 0], phi + (self.unwrapped(phi[0], sample) - phi[0])])

    def paths(self) -> dict[int, Array]:
        """A subset of the flight's paths, each by the sample at which it took effect."""
        firsts = list(self._flight.paths)
        kept = {*firsts[:: math.ceil(len(firsts) / _MAX_PATHS)], firsts[-1]}
        paths = ((first, self._flight.paths[first].states) for first in sorted(kept))
        return {k: self.line(x[:: max(len(x) // _PATH_POINTS, 1)], k) for k, x in paths}

    def window(self, samples: np.ndarray | slice | int) -> Array:
        """The floor, the ceiling, and the left and right sides."""
        limits = self._flight.limits
        edges = (limits.floor, limits.ceiling, limits.left, limits.right)
        return np.clip([edge[samples] for edge in edges], -_FAR, _FAR)

    def view(self) -> list[tuple[float, float]]:
        """The ranges of theta and of (phi - turn) that show the flight, its paths and window."""
        lines = [path - (0, self.turn[first]) for first, path in self.paths().items()]
        # The first path is planned before the controller has seen where the wind is.
        paths = np.concatenate(lines[1:] if self.has_turned and lines[1:] else lines)
        some = slice(None, None, max(len(self.turn) // 1000, 1))
        window = self.window(some)
        ranges = []
        for flown, planned, edges in (
            (np.r_[self._flight["theta"], _BORDER], paths[:, 0], window[:2]),
            (self.aside, paths[:, 1], window[2:] - self.turn[some]),
        ):
            shown = np.r_[flown, planned, edges[np.abs(edges) < math.pi]]
            ranges.append((float(shown.min()) - _BORDER, float(shown.max()) + _BORDER))
        return ranges
