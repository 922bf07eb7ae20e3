"""What a black box tells of its flight: the orders, the faults, and what led to the first."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kitegen.contract.black_box import Kind
from kitegen.contract.status import FAULTS, MEANINGS, Status
from kitegen.interface import Array
from kitegen.ir.problem import Problem
from kitegen.logs.black_box import BlackBox, Call, Gap, mode_name, names_of

LEAD_UP = 10.0  # s before the first fault, whose events are told with it.
_BASELINE = 30.0  # s before that fault, which show how each input usually behaves.
_RECENT = 1.0  # s before it, in which a jump may be its cause.
_UNUSUAL = 4  # A pause or a jump stands out if it is this many times the largest before it.
_ROWS_BEFORE, _ROWS_AFTER = 4, 2
_TOLD_FAULTS = FAULTS & ~Status.FAULT_IN_MORE
# These come and go in any flight.
_ROUTINE = Status.SOFTENED | Status.WORK_DEFERRED | Status.PARAMETERS_UPDATED | Status.FAULT_IN_MORE


@dataclass(frozen=True)
class Happening:
    time: float  # s
    what: str


@dataclass(frozen=True)
class FaultSpan:
    """All the steps that had one fault."""

    status: str
    first: float  # s
    last: float
    steps: int


@dataclass(frozen=True)
class FirstFault:
    time: float  # s
    step: int  # The row among those that were recorded.
    mode: str
    status: dict[str, str]  # The bits that tell of it, each with its meaning.
    inputs: list[str]  # What was unusual about them.
    before: list[Happening]
    rows: list[dict[str, float]]  # The time and the given inputs, of the steps around it.


def happenings(box: BlackBox) -> list[Happening]:
    """The calls, the gaps, the orders and the changes of mode."""
    found = list(_calls_and_gaps(box))
    orders, winch, modes = box.steps["order"], box.steps["winch"], box.steps["output"]["mode"]
    found += [_at(box, row, f"ordered to {mode_name(orders[row])}") for row in _changes(orders)]
    for row in _changes(winch):
        is_held = bool(winch[row] % 2)
        if is_held == bool(winch[row - 1] % 2) and winch[row] > winch[row - 1]:
            found.append(_at(box, row, "the winch is switched, and switched back"))
        elif is_held or winch[row - 1] % 2:  # A reset also clears the count.
            found.append(_at(box, row, f"the winch is {'held' if is_held else 'released'}"))
    found += [_at(box, row, f"mode {mode_name(modes[row])}") for row in _changes(modes)]
    return sorted(found, key=lambda each: each.time)


def fault_spans(box: BlackBox) -> list[FaultSpan]:
    status = box.status
    found = [
        FaultSpan(str(flag.name), float(times[0]), float(times[-1]), len(times))
        for flag in MEANINGS
        if flag in _TOLD_FAULTS and len(times := box.time[status & int(flag) != 0])
    ]
    return sorted(found, key=lambda span: span.first)


def first_fault(problem: Problem, box: BlackBox) -> FirstFault | None:
    faulty = np.flatnonzero(~box.steps["output"]["ok"])
    if not len(faulty):
        return None
    row, status = int(faulty[0]), box.status
    time = float(box.time[row])
    before = happenings(box)
    for flag in (flag for flag in MEANINGS if flag not in _ROUTINE):
        is_set = status[:row] & int(flag) != 0
        before += [_at(box, r, f"{flag.name} is set") for r in _changes(is_set) if is_set[r]][-1:]
    fresh = int(status[row]) & ~(int(status[row - 1]) if row else 0) & ~int(_ROUTINE)
    flags = sorted((f for f in MEANINGS if fresh & f), key=lambda flag: flag not in FAULTS)
    names = _inputs(box)
    around = range(max(row - _ROWS_BEFORE, 0), min(row + _ROWS_AFTER + 1, len(box.steps)))
    columns = {"time": box.time} | {name: box.given(name) for name in names if _is_used(box, name)}
    return FirstFault(
        *(time, row, mode_name(box.steps["output"]["mode"][row])),
        status={str(flag.name): MEANINGS[flag].replace("`", "") for flag in flags},
        inputs=[said for name in names for said in _oddities(problem, box, name, row)],
        before=sorted(
            (each for each in before if time - LEAD_UP <= each.time <= time), key=lambda e: e.time
        ),
        rows=[{name: float(values[each]) for name, values in columns.items()} for each in around],
    )


def _calls_and_gaps(box: BlackBox) -> Iterator[Happening]:
    last: Call | None = None
    for event in box.events:
        if isinstance(event, Gap):
            yield Happening(event.time, f"a gap of {event.duration:.2f} s in the recording")
        elif isinstance(event, Call):
            # A post is recorded again for each step that it waits.
            is_again = last and (last.row + 1, last.payload) == (event.row, event.payload)
            if not (is_again and event.kind == Kind.POST_PARAMETERS):
                yield Happening(event.time, _described(box, event))
            last = event


def _described(box: BlackBox, call: Call) -> str:
    values = ", ".join(f"{name}={value:.6g}" for name, value in box.parameters_of(call).items())
    return f"{call.kind.name.lower()}({values})" + ", refused" * call.is_refused


def _at(box: BlackBox, row: int, what: str) -> Happening:
    return Happening(float(box.time[row]), what)


def _changes(values: np.ndarray) -> list[int]:
    """The rows that differ from the one before."""
    return [int(row) + 1 for row in np.flatnonzero(values[1:] != values[:-1])]


def _inputs(box: BlackBox) -> list[str]:
    names = names_of(box.steps["input"])
    return [name for name in names if name not in {f"has_{other}" for other in names}]


def _is_given(box: BlackBox, name: str) -> NDArray[np.bool_]:
    inputs, flag = box.steps["input"], f"has_{name}"
    return inputs[flag] if flag in names_of(inputs) else np.ones(len(inputs), bool)


def _is_used(box: BlackBox, name: str) -> bool:
    return bool(_is_given(box, name).any())


def _oddities(problem: Problem, box: BlackBox, name: str, row: int) -> Iterator[str]:
    """How an input up to this row differs from its own recent past."""
    gaps = [event.row for event in box.events if isinstance(event, Gap) and event.row <= row]
    first = max(int(np.searchsorted(box.time, box.time[row] - _BASELINE)), *gaps, 0)
    is_given = _is_given(box, name)[first : row + 1]
    times, values = box.time[first : row + 1][is_given], box.given(name)[first : row + 1][is_given]
    now = box.time[row]
    if not len(values):
        return
    if _is_long(now - times[-1], times):
        yield f"{name} has not been given since {times[-1]:.2f} s"
    elif not math.isfinite(values[-1]):
        sound = np.flatnonzero(np.isfinite(values))
        yield f"{name} is {values[-1]} from {times[sound[-1] + 1 if len(sound) else 0]:.2f} s on"
    else:
        times, values = times[np.isfinite(values)], values[np.isfinite(values)]
        changed = times[_changes(values)]
        if len(changed) and _is_long(now - changed[-1], changed):
            yield f"{name} has stood at {values[-1]:.6g} since {changed[-1]:.2f} s"
        wraps = name in ("phi", "heading", *(each.name for each in problem.readings if each.wraps))
        with np.errstate(over="ignore", invalid="ignore"):  # Garbage may be as large as a double.
            moves = np.diff(values)
            moves = np.abs((moves + math.pi) % math.tau - math.pi if wraps else moves)
        is_recent = times[1:] > now - _RECENT
        if is_recent.any() and not is_recent.all():
            usual = moves[~is_recent].max()
            for index in np.flatnonzero(is_recent & (moves > _UNUSUAL * usual))[:1]:
                yield (
                    f"{name} jumped from {values[index]:.6g} to {values[index + 1]:.6g} at "
                    f"{times[index + 1]:.2f} s, having moved by at most {usual:.2g} at a time"
                )


def _is_long(pause: float, times: Array) -> bool:
    """Whether it stands out from the pauses between these times."""
    return len(times) > 2 and bool(pause > _UNUSUAL * np.diff(times).max())
