"""Makes a black box's calls again, from each point at which the controller's state is known."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from kitegen.contract.black_box import Kind
from kitegen.contract.packing import layout
from kitegen.errors import InputError, ToolError
from kitegen.folder.manifest import Manifest
from kitegen.interface import Array
from kitegen.logs.black_box import BlackBox, Call, Gap, Header, Start, parsed
from kitegen.replay.machine import Firmware, Machine, machine_for
from kitegen.targets import emulator

_RECORD = layout("BI")  # The kind, and the payload's size.
_STEPS_PER_LINE = 100  # Of what kg_rerun.c prints.


@dataclass(frozen=True)
class Rerun:
    """What the controller has answered this time."""

    machine: str
    header: Header  # As the library writes it here.
    stretches: list[range]  # The rows that were run, in unbroken runs.
    rows: NDArray[np.intp]  # All those.
    outputs: np.ndarray  # Of each.
    results: list[tuple[Call, int]]  # Of the other calls.
    looks: dict[int, list[Array]]  # By row: the parameters, the states, and their forecast.


def rerun(
    box: BlackBox,
    folder: Path,
    manifest: Manifest,
    firmware: Firmware,
    is_looked_at: NDArray[np.bool_],
    ahead: float,
    progress: Callable[[float], None],
) -> Rerun:
    """`progress` gets the seconds of flight that are done."""
    header, states = box.header, len(manifest.problem.states)
    with tempfile.TemporaryDirectory(prefix="kitegen-") as name:
        scratch = Path(name)
        with (scratch / "calls.bin").open("wb") as file:
            _put(file, Kind.HEADER, layout("Br", header.precision).pack(header.arithmetic, ahead))
            stretches, calls = _put_calls(file, box, _step_records(box, is_looked_at))
        if not stretches:
            raise InputError(
                "no step of this black box follows an init or a whole starting state, so none can "
                "be run again. kitegen inspect shows what it holds"
            )
        machine = machine_for(header, folder, manifest, firmware, scratch)
        own = _run(machine, scratch, header, progress)
        outputs = np.fromfile(scratch / "outputs.bin", header.step["output"])
        results = list(
            zip(calls, np.fromfile(scratch / "results.bin", "<u4").tolist(), strict=True)
        )
        count = len(header.parameters)
        seen = np.fromfile(scratch / "looks.bin", header.real).reshape(-1, count + 2 * states)
    rows = np.concatenate([np.arange(each.start, each.stop) for each in stretches])
    looks = {
        row: np.split(look, [count, count + states])
        for row, look in zip(rows[is_looked_at[rows]].tolist(), seen.astype(float), strict=True)
    }
    return Rerun(machine.name, own, stretches, rows, outputs, results, looks)


def _run(
    machine: Machine, scratch: Path, recorded: Header, progress: Callable[[float], None]
) -> Header:
    """Returns the library's own header."""
    seconds = _STEPS_PER_LINE * recorded.sample_time
    printed, ending = emulator.run(
        machine.command, scratch, machine.root, lambda lines: progress(lines * seconds)
    )
    file = scratch / "header.bin"
    if own := parsed(file.read_bytes()).header if file.is_file() and file.stat().st_size else None:
        _require_alike(recorded, own)
    if own is None or "rerun ended" not in printed:
        last_words = printed.replace("@", "").strip().rpartition("\n")[2]
        raise ToolError(f"the replay on {machine.name} {ending}. {last_words}".strip())
    return own


def _put(file: IO[bytes], kind: Kind, payload: bytes) -> None:
    file.write(_RECORD.pack(kind, len(payload)) + payload)


def _step_records(box: BlackBox, is_looked_at: NDArray[np.bool_]) -> np.ndarray:
    fields = [("kind", "u1"), ("size", "<u4"), ("is_looked_at", "?"), ("sent", box.header.real)]
    # As bytes, so that a NaN keeps every bit.
    records = np.empty(len(box.steps), [*fields, ("step", f"V{box.steps.itemsize}")])
    records["kind"], records["size"] = Kind.STEP, records.itemsize - _RECORD.size
    records["is_looked_at"], records["sent"] = is_looked_at, box.sent("steering")
    records["step"] = box.steps.view(records.dtype["step"])
    return records


def _put_calls(file: IO[bytes], box: BlackBox, steps: np.ndarray) -> tuple[list[range], list[Call]]:
    """Leaves out what lies between a gap and the next known state, and returns the rest."""
    stretches, calls = list[range](), list[Call]()
    first: int | None = None  # The row since which the state is known.
    row = 0
    for event in [*box.events, Gap(len(steps), 0.0, 0.0)]:
        if first is not None:
            file.write(steps[row : event.row].tobytes())
        row = event.row
        is_init = isinstance(event, Call) and event.kind == Kind.INIT
        if first is not None and (is_init or isinstance(event, Gap)):
            stretches += [range(first, row)] * (row > first)
            first = None
        if isinstance(event, Start):
            _put(file, Kind.STATE, bytes([first is None]) + event.state)
            first = row if first is None else first
        elif isinstance(event, Call):
            if first is None and (is_init or _starts_afresh(event, box.header)):
                first = row
            # A restore that was refused has changed nothing, and its bytes were not kept.
            if first is not None and not (event.kind == Kind.RESTORE and event.is_refused):
                _put(file, event.kind, event.payload)
                calls.append(event)
    return stretches, calls


def _starts_afresh(call: Call, header: Header) -> bool:
    """With acados there are no starting states, and a reset has to stand in for them."""
    return not header.state_size and call.kind == Kind.RESET and not call.is_refused


def _require_alike(recorded: Header, own: Header) -> None:
    for what, theirs, ours in (
        ("build", f"0x{recorded.build_id:08x}", f"0x{own.build_id:08x}"),
        ("processor", recorded.processor, own.processor),
        ("size of the controller", recorded.state_size, own.state_size),
    ):
        if theirs != ours:
            raise InputError(
                f"this library is not the firmware's: its {what} is {ours}, and the black box's "
                f"is {theirs}. Give the firmware's own with --library and --target"
            )
