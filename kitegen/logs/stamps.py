"""One clock for all topics, from their times of receipt and their senders' stamps.

A stamp is free of the transport's jitter, but each sender has a clock of its own. The recorder has
one clock for all, but that is not the flight's if the flight is simulated.
"""

from typing import NamedTuple

import numpy as np

from kitegen.interface import Array

_AGREE = 0.02  # s. Clocks this close are one clock.
_OTHER_PACE = 0.01  # No real clock drifts by this share.
_PACES = (0.01, 100.0)  # Stamps at a pace beyond these are stuck, or in another unit.
_WINDOW = 20.0  # s over which the offset between two clocks is taken
_LEAST_WINDOWS, _LEAST_STAMPS = 4, 12
_PROMPT = 0.95  # The quantile of stamp less receipt: that of the messages that came quickest.
_JITTER = 0.25  # s. Clocks that part by less over a whole log keep the same pace.
_LATENCIES = (-_JITTER, 10.0)  # s. A stamp that implies another is not used.


class Times(NamedTuple):
    received: Array  # s
    stamps: Array | None = None  # s, or NaN


def on_one_clock(topics: dict[str, Times]) -> tuple[dict[str, Array], str]:
    """Each topic's times, and the choice in words, if there was one.

    The first topic that has stamps tells whether the flight ran in real time.
    """
    times = {name: topic.received for name, topic in topics.items()}
    paces = {name: _pace(*topic) for name, topic in topics.items()}
    pacemaker = next((name for name in topics if paces[name]), "")
    is_simulated = bool(pacemaker) and abs(paces[pacemaker] - 1) > _OTHER_PACE
    if is_simulated:
        times = {name: _as_by(topics[pacemaker], paces[pacemaker], x) for name, x in times.items()}
    stamped = {
        name: stamps
        for name, (_, stamps) in topics.items()
        if stamps is not None and _is_fit(times[name], stamps)
    }
    offsets = {
        name: np.interp(times[name], *_offsets(times[name], x)) for name, x in stamped.items()
    }
    if is_simulated and pacemaker in offsets:
        offsets[pacemaker] *= 0
    skews = {name: float(x[np.argmax(np.abs(x))]) for name, x in offsets.items()}
    worst = max(skews, key=lambda name: abs(skews[name]), default="")
    is_skewed = bool(worst) and abs(skews[worst]) > _AGREE
    for name, stamps in stamped.items():
        made = stamps - offsets[name] * is_skewed
        latency = times[name] - made
        is_sound = (latency > _LATENCIES[0]) & (latency < _LATENCIES[1])
        times[name] = np.where(is_sound, made, times[name])

    if is_simulated:
        return times, (
            f"the clock is that of the stamps of {pacemaker!r}, which runs at "
            f"{paces[pacemaker]:.3g} of the recorder's pace, as in a simulation: for the "
            "recorder's, give --column time=log_time"
        )
    if is_skewed:
        return times, (
            f"the clock is the recorder's, since the stamps of {worst!r} lie "
            f"{abs(skews[worst]):.3g} s {'after' if skews[worst] > 0 else 'before'} their receipt: "
            "if the senders' clocks agree, give --column time=stamp"
        )
    if stamped:
        return times, "the clock is that of the stamps, which agrees with the recorder's"
    is_unfit = any(topic.stamps is not None for topic in topics.values())
    return times, "the clock is the recorder's, since the stamps are unset or unsteady" * is_unfit


def _offsets(received: Array, stamps: Array) -> tuple[Array, Array]:
    """For a prompt message of each window, its receipt, and how far its stamp is ahead."""
    known = np.flatnonzero(np.isfinite(stamps))
    count = min(max(round(np.ptp(received[known]) / _WINDOW), _LEAST_WINDOWS), len(known) // 3)
    windows = np.array_split(known[np.argsort(received[known], kind="stable")], count)
    prompt = [
        w[np.argsort(stamps[w] - received[w])[round(_PROMPT * (len(w) - 1))]] for w in windows
    ]
    return received[prompt], stamps[prompt] - received[prompt]


def _pace(received: Array, stamps: Array | None) -> float:
    """The stamps' seconds in one of the recorder's, or 0 if they do not tell."""
    if stamps is None or np.isfinite(stamps).sum() < max(_LEAST_STAMPS, len(stamps) / 2):
        return 0.0
    times, offsets = _offsets(received, stamps)
    if abs(offsets[-1] - offsets[0]) < _JITTER:
        return 1.0
    pace = 1 + float(np.median(np.diff(offsets) / np.maximum(np.diff(times), 1e-9)))
    return pace if _PACES[0] < pace < _PACES[1] else 0.0


def _is_fit(times: Array, stamps: Array) -> bool:
    """Whether stamps keep the pace of these times, tell messages apart, and are never reset."""
    if abs(_pace(times, stamps) - 1) > _OTHER_PACE:
        return False
    steps, waits = (np.diff(x[np.isfinite(stamps)]) for x in (stamps, times))
    is_reset = (steps > waits + _JITTER) | (steps < np.minimum(waits - _JITTER, 0))
    return bool(np.mean(steps > 0) > 0.9 and not is_reset.any())


def _as_by(pacemaker: Times, pace: float, received: Array) -> Array:
    """Times of receipt on the pacemaker's clock."""
    assert pacemaker.stamps is not None
    known = np.flatnonzero(np.isfinite(pacemaker.stamps))
    known = known[np.argsort(pacemaker.received[known], kind="stable")]
    own, stamps = pacemaker.received[known], pacemaker.stamps[known]
    return np.interp(received, own, stamps) + pace * (received - np.clip(received, own[0], own[-1]))
