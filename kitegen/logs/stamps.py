"""One clock for all topics, from their times of receipt and their senders' stamps.

A stamp is free of the transport's jitter, but each sender has a clock of its own. The recorder has
one clock for all, but that is not the flight's if the flight is simulated.
"""

from collections.abc import Iterator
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
_LAST = 5.0  # s at the end of a log, which are looked at apart
_OTHER_ERA = 1e8  # s. Stamps this far ahead tell the date, and the recorder is on simulated time.
_LATENCIES = (-_JITTER, 10.0)  # s. A stamp that implies another is not used.


class Times(NamedTuple):
    received: Array  # s
    stamps: Array | None = None  # s, or NaN


def on_one_clock(topics: dict[str, Times], has_simulator: bool) -> tuple[dict[str, Array], str]:
    """Each topic's times, and the choice in words, if there was one.

    The first topic that has stamps tells whether the flight ran in real time. With `has_simulator`,
    the first of all is a simulator's own clock.
    """
    times = {name: topic.received for name, topic in topics.items()}
    paces = {name: _pace(*topic) for name, topic in topics.items()}
    pacemaker = next((name for name in topics if paces[name]), "")
    is_simulator = has_simulator and pacemaker == next(iter(topics))
    is_simulated = bool(pacemaker) and _is_simulated(topics[pacemaker], is_simulator)
    if is_simulated:
        times = {name: _as_by(topics[pacemaker], paces[pacemaker], x) for name, x in times.items()}
    stamped = {name: x.stamps for name, x in topics.items() if x.stamps is not None}
    offsets = {name: _offset_of_each(times[name], x) for name, x in stamped.items()}
    offsets = {name: x for name, x in offsets.items() if np.isfinite(x).any()}
    if is_simulated and pacemaker in offsets:
        offsets[pacemaker] *= 0
    skews = {name: float(x[np.nanargmax(np.abs(x))]) for name, x in offsets.items()}
    worst = max(skews, key=lambda name: abs(skews[name]), default="")
    is_skewed = bool(worst) and abs(skews[worst]) > _AGREE
    for name, offset in offsets.items():
        made = stamped[name] - offset * is_skewed
        latency = times[name] - made
        is_sound = (latency > _LATENCIES[0]) & (latency < _LATENCIES[1])
        times[name] = np.where(is_sound, made, times[name])

    if is_simulated:
        is_even = abs(paces[pacemaker] - 1) > _OTHER_PACE
        how = f"runs at {paces[pacemaker]:.3g} of" if is_even else "does not keep"
        return times, (
            f"the clock is that of the stamps of {pacemaker!r}, which {how} the recorder's pace, "
            "as in a simulation: for the recorder's, give --column time=log_time"
        )
    if is_skewed:
        choice = (
            f"the clock is the recorder's, since the stamps of {worst!r} lie "
            f"{abs(skews[worst]):.3g} s {'after' if skews[worst] > 0 else 'before'} their receipt: "
            "if the senders' clocks agree, give --column time=stamp"
        )
    elif offsets:
        choice = "the clock is that of the stamps, which agrees with the recorder's"
    else:
        choice = "the clock is the recorder's, since the stamps are unset or unsteady"
    if other := next((n for n, pace in paces.items() if pace and abs(pace - 1) > _OTHER_PACE), ""):
        choice += f". The stamps of {other!r} run at {paces[other]:.3g} of its pace, and are unused"
    return times, choice * bool(stamped)


def _offsets(received: Array, stamps: Array) -> tuple[Array, Array]:
    """For a prompt message of each window, its receipt, and how far its stamp is ahead."""
    count = min(max(round(np.ptp(received) / _WINDOW), _LEAST_WINDOWS), len(received) // 3)
    windows = np.array_split(np.argsort(received, kind="stable"), count)
    prompt = [
        w[np.argsort(stamps[w] - received[w])[round(_PROMPT * (len(w) - 1))]] for w in windows
    ]
    return received[prompt], stamps[prompt] - received[prompt]


def _runs(received: Array, stamps: Array) -> list[np.ndarray]:
    """The indices of the stamped messages, split where the stamps are set back."""
    known = np.flatnonzero(np.isfinite(received + stamps))
    return np.split(known, np.flatnonzero(np.diff(stamps[known]) < -_JITTER) + 1)


def _steady_runs(received: Array, stamps: Array) -> Iterator[np.ndarray]:
    """The stretches in which stamps tell messages apart, and are set neither back nor ahead."""
    for run in _runs(received, stamps):
        steps, waits = np.diff(stamps[run]), np.diff(received[run])
        is_set = (steps > waits + _JITTER) | (steps < np.minimum(waits - _JITTER, 0))
        for part in np.split(run, np.flatnonzero(is_set) + 1):
            if len(part) >= _LEAST_STAMPS and np.mean(np.diff(stamps[part]) > 0) > 0.9:
                yield part


def _pace(received: Array, stamps: Array | None) -> float:
    """The stamps' seconds in one of the recorder's, or 0 if they do not tell."""
    if stamps is None or np.isfinite(stamps).sum() < len(stamps) / 2:
        return 0.0
    if len(run := max(_runs(received, stamps), key=len)) < _LEAST_STAMPS:
        return 0.0
    times, offsets = _offsets(received[run], stamps[run])
    if abs(offsets[-1] - offsets[0]) < _JITTER:
        return 1.0
    pace = 1 + float(np.median(np.diff(offsets) / np.maximum(np.diff(times), 1e-9)))
    return pace if _PACES[0] < pace < _PACES[1] else 0.0


def _is_simulated(topic: Times, is_simulator: bool) -> bool:
    """Whether its stamps have a pace of their own, throughout or for a while."""
    received, stamps = topic
    assert stamps is not None
    if np.nanmin(stamps - received) > _OTHER_ERA and not is_simulator:
        return False
    if abs(_pace(received, stamps) - 1) > _OTHER_PACE:
        return True
    if is_simulator:
        runs = [run for run in _runs(received, stamps) if len(run) >= _LEAST_STAMPS]
    else:  # A sensor's stamps that stand still are stuck, since a pause also stops its messages.
        runs = [x for x in _steady_runs(received, stamps) if np.mean(np.diff(stamps[x]) > 0) > 0.99]
    return any(_loses_time(received[run], stamps[run]) for run in runs)


def _loses_time(received: Array, stamps: Array) -> bool:
    """Whether the stamps fall behind for good. A link that stalls catches up again."""
    times, offsets = _offsets(received, stamps)
    last = (stamps - received)[stamps > stamps[-1] - _LAST].max()
    best_to_come = np.maximum.accumulate(np.r_[offsets, last][::-1])[::-1]
    allowed = np.maximum(_JITTER, _OTHER_PACE * np.diff(times, append=received[-1]))
    return bool((-np.diff(best_to_come) > allowed).any())


def _offset_of_each(times: Array, stamps: Array) -> Array:
    """How far the stamps' clock is ahead at each message. NaN where the stamps are of no use."""
    offsets = np.full(len(times), np.nan)
    for run in _steady_runs(times, stamps):
        if abs(_pace(times[run], stamps[run]) - 1) <= _OTHER_PACE:
            offsets[run] = np.interp(times[run], *_offsets(times[run], stamps[run]))
    return offsets if np.isfinite(offsets).sum() >= len(times) / 2 else offsets * np.nan


def _as_by(pacemaker: Times, pace: float, received: Array) -> Array:
    """Times of receipt on the pacemaker's clock. NaN while it is being reset."""
    assert pacemaker.stamps is not None
    runs = [run for run in _runs(pacemaker.received, pacemaker.stamps) if len(run) > 1]
    times = np.full(len(received), np.nan)
    for run in runs:
        known = run[np.argsort(pacemaker.received[run], kind="stable")]
        own, stamps = pacemaker.received[known], pacemaker.stamps[known]
        beyond = received - np.clip(received, own[0], own[-1])
        is_own = ((beyond >= 0) | (run is runs[0])) & ((beyond <= 0) | (run is runs[-1]))
        times[is_own] = (np.interp(received, own, stamps) + pace * beyond)[is_own]
    return times
