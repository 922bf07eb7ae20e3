"""Every channel of a log in a few figures, whether or not the log can be fitted."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from kitegen.errors import InputError
from kitegen.interface import Array
from kitegen.logs import cells, clock, noise
from kitegen.logs.clock import GAP_ROWS, MAX_GAP
from kitegen.logs.columns import Wanted
from kitegen.logs.formats import Lines, LogLike, name_of, opened, path_of
from kitegen.logs.formats.channels import Source
from kitegen.logs.formats.merge import clocks_of, numbers_of, read_on_one_clock
from kitegen.logs.header import find_header
from kitegen.logs.table import Table
from kitegen.logs.text import text_chunks

_MOST_CELLS = 8_000_000  # Of a text file. Later rows are left out of the summary.
_CELLS_AT_ONCE = 400_000
_CHANNELS_AT_ONCE = 24
_LABELS_SHOWN = 6


@dataclass(frozen=True)
class ChannelSummary:
    """In the channel's own unit. None where there is no such figure."""

    name: str
    count: int  # Of its values.
    unit: str | None = None
    rate: float | None = None  # Values in a second.
    lowest: float | None = None
    highest: float | None = None
    resolution: float | None = None
    gaps: int | None = None
    longest_gap: float | None = None  # s
    labels: list[str] = field(default_factory=list)  # The first few, of a channel of text.


@dataclass(frozen=True)
class LogSummary:
    kind: str
    channels: list[ChannelSummary]
    notes: list[str]


def summarise_log(log: LogLike, wanted: Wanted) -> LogSummary:
    name = name_of(path_of(log))
    try:
        with opened(log, wanted) as (kind, content, notes), np.errstate(all="ignore"):
            if isinstance(content, Source):
                channels = list(_of_channels(content, kind, wanted))
                return LogSummary(kind, channels, [*notes, *content.notes, *content.hints])
            return LogSummary(kind, _of_text(content, wanted, notes), notes)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _of_text(content: Lines, wanted: Wanted, notes: list[str]) -> list[ChannelSummary]:
    with content(None) as lines:
        header = find_header(lines, wanted)
    width, parts = len(header.names), list[Array]()
    times = [alike[0] for alike in wanted.matches("time", header.names)]
    table = Table(wanted, header.names, {"time": times})
    labels: list[dict[str, None]] = [{} for _ in header.names]
    counts = np.zeros(width, int)
    with content(None) as lines:
        body = itertools.islice(lines, header.line, None)
        for text in text_chunks(body, header, list(range(width)), _CELLS_AT_ONCE // width, []):
            if sum(part.size for part in parts) >= _MOST_CELLS:
                notes.append(f"the channels' figures are of the first {text.index[0] - 1:,} lines")
                break
            for index in () if parts else times:
                if period := cells.clock_period(text[index]):
                    table.periods[index] = period
            parts.append(np.column_stack([table.numbers(i, text[i]) for i in range(width)]))
            for index in range(width):
                counts[index] += _note_words(
                    text[index][np.isnan(parts[-1][:, index])], labels[index]
                )
    values = np.concatenate(parts) if parts else np.empty((0, width))
    table.rows = pd.DataFrame(values[:, times], columns=times)
    time = _times(table)
    return [
        _summary(name, None, values[:, i], time, int(counts[i]), list(labels[i]))
        for i, name in enumerate(header.names)
    ]


def _of_channels(source: Source, kind: str, wanted: Wanted) -> Iterator[ChannelSummary]:
    names = [channel.name for channel in source.channels]
    for first in range(0, len(names), _CHANNELS_AT_ONCE):
        some = range(first, min(first + _CHANNELS_AT_ONCE, len(names)))
        clocks = {index: clocks_of(source, source.channels[index], wanted) for index in some}
        timers = {index for indices in clocks.values() for index in indices}
        needed = sorted({*some, *timers})
        arrays, _ = read_on_one_clock(source, kind, needed, sorted(timers), wanted)
        table = Table(wanted, names, {})
        table.units = {i: unit for i in needed if (unit := source.channels[i].unit)}
        values = {i: numbers_of(table, i, arrays[names[i]], i in timers) for i in needed}
        times = {}
        for own in {tuple(indices) for indices in clocks.values()}:
            table.columns = {"time": list(own)}
            table.rows = pd.DataFrame({index: values[index] for index in own})
            times[own] = _times(table)
        for index in some:
            labels: dict[str, None] = {}
            words = 0
            if index in table.unreadable:
                given = pd.Series(arrays[names[index]]).astype(object)[np.isnan(values[index])]
                text = given.map(
                    lambda x: x.decode(errors="replace") if isinstance(x, bytes) else x
                )
                words = _note_words(text.fillna("").astype(str), labels)
            time, unit = times[tuple(clocks[index])], source.channels[index].unit
            yield _summary(names[index], unit, values[index], time, words, list(labels))


def _note_words(text: pd.Series, labels: dict[str, None]) -> int:
    """How many of these cells are not blank. The first few kinds go into `labels`."""
    kinds = text.value_counts(sort=False)
    kinds = kinds[~cells.is_blank(kinds.index.to_series().astype(object)).astype(bool)]
    labels |= dict.fromkeys(word[:40] for word in kinds.index[:_LABELS_SHOWN])
    return int(kinds.sum())


def _times(table: Table) -> Array | None:
    if not table.columns["time"]:
        return None
    try:
        return clock.timed(table, any_step=True)["time"].reindex(table.rows.index).to_numpy()
    except InputError:
        return None


def _summary(
    name: str, unit: str | None, values: Array, time: Array | None, words: int, labels: list[str]
) -> ChannelSummary:
    is_known = np.isfinite(values)
    count = int(is_known.sum())
    if words > count or not count:
        return ChannelSummary(name, words, unit, labels=labels[:_LABELS_SHOWN])
    rate = gaps = longest = None
    steps = np.empty(0) if time is None else np.abs(np.diff(time[is_known & np.isfinite(time)]))
    if steps.any():
        usual = float(np.median(steps[steps > 0]))
        holes = steps[steps > max(MAX_GAP, GAP_ROWS * usual)]
        rate, gaps, longest = 1 / usual, len(holes), float(holes.max()) if len(holes) else None
    lowest, highest = float(np.nanmin(values)), float(np.nanmax(values))
    step = noise.resolution(values) if math.isfinite(highest - lowest) else 0
    return ChannelSummary(name, count, unit, rate, lowest, highest, step or None, gaps, longest)
