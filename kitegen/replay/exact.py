"""Replays a black box bit for bit, and compares every answer with the recorded one."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from kitegen.contract.black_box import Arithmetic
from kitegen.errors import InputError
from kitegen.files import replacing
from kitegen.folder.manifest import read_manifest
from kitegen.ir.problem import Problem
from kitegen.logs.black_box import BlackBox, Header, names_of, read_black_box
from kitegen.replay import scoring
from kitegen.replay.machine import Firmware
from kitegen.replay.rerun import Rerun, rerun
from kitegen.replay.run import Replay

_BITS = np.array([byte.bit_count() for byte in range(256)], np.uint8)


@dataclass(frozen=True)
class Difference:
    time: float  # s
    field: str  # Of the output, or the name of a call whose result differs.
    recorded: float
    replayed: float


@dataclass(frozen=True)
class ExactReplay:
    problem: Problem
    box: BlackBox
    rerun: Rerun
    differing_bits: int
    differing_steps: int
    first_difference: Difference | None
    usual: Replay  # The figures that the replay of a log has.

    @property
    def is_exact(self) -> bool:
        return self.differing_bits == 0

    @property
    def steps(self) -> int:
        """Those that were run again."""
        return len(self.rerun.outputs)

    @property
    def likely_causes(self) -> list[str]:
        """Of a difference: whatever else the firmware's header says than the library's here."""
        return _contrasts(self.box.header, self.rerun.header)

    def write_steps(self, path: Path) -> None:
        """As recorded, with as many digits as give the same bits again."""
        steps, is_replayed = self.box.steps, np.zeros(len(self.box.steps), bool)
        is_replayed[self.rerun.rows] = True
        columns = {"time_s": self.box.time.round(9), "is_replayed": is_replayed}
        columns |= {"order": steps["order"], "winch_changes": steps["winch"]}
        for part in ("input", "output"):
            columns |= {f"{part}.{name}": steps[part][name] for name in names_of(steps[part])}
        with replacing(path) as draft:
            pd.DataFrame(columns).to_csv(draft, index=False, na_rep="nan", lineterminator="\n")


def replay_exactly(
    folder: str | os.PathLike[str],
    file: str | os.PathLike[str],
    ahead: float = 1.0,
    firmware: Firmware | None = None,
    progress: Callable[[float, float], None] = lambda done, whole: None,
) -> ExactReplay:
    """`progress` gets the seconds of flight that are done, and those of the whole recording."""
    folder = Path(folder)
    manifest = read_manifest(folder)
    if f"{manifest.problem.name}_box.h" not in manifest.files:
        raise InputError(f"{folder} is older than the black box, so it has recorded none")
    box = read_black_box(file, manifest.build_id)
    if box.header.build_id != manifest.build_id:
        raise InputError(
            f"{file} was recorded by another build: 0x{box.header.build_id:08x} of "
            f"{box.header.name}, in {box.header.precision} precision. {folder} is "
            f"0x{manifest.build_id:08x}. Give the folder that the firmware was made from"
        )
    whole, looks = len(box.steps) * box.header.sample_time, scoring.rows_to_look_at(box)
    run = rerun(
        box, folder, manifest, firmware or Firmware(), looks, ahead, lambda s: progress(s, whole)
    )
    recorded = box.steps["output"][run.rows]
    bits = _BITS[_bytes(recorded) ^ _bytes(run.outputs)].sum(axis=1, dtype=np.int64)
    wrong = [
        Difference(call.time, call.kind.name.lower(), call.result, result)
        for call, result in run.results
        if call.result != result
    ]
    of_calls = sum((int(each.recorded) ^ int(each.replayed)).bit_count() for each in wrong)
    for index in np.flatnonzero(bits)[:1]:
        theirs, ours = recorded[index], run.outputs[index]
        name = next(n for n in names_of(recorded) if theirs[n].tobytes() != ours[n].tobytes())
        time = float(box.time[run.rows[index]])
        wrong.append(Difference(time, name, theirs[name].item(), ours[name].item()))
    return ExactReplay(
        *(manifest.problem, box, run, int(bits.sum()) + of_calls, int(np.count_nonzero(bits))),
        first_difference=min(wrong, key=lambda each: each.time, default=None),
        usual=scoring.scored(manifest.problem, box, run, ahead),
    )


def _bytes(records: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(records).view(np.uint8).reshape(len(records), -1)


def _contrasts(recorded: Header, own: Header) -> list[str]:
    found = []
    if recorded.compiler != own.compiler:
        found.append(f"the firmware's compiler was {recorded.compiler}, and ours {own.compiler}")
    for flag, habit in (
        (Arithmetic.FUSES, "fuses multiply-adds"),
        (Arithmetic.FLUSHES, "flushes subnormal numbers to zero"),
    ):
        if flag in recorded.arithmetic ^ own.arithmetic:
            who = "firmware" if flag in recorded.arithmetic else "replay"
            found.append(f"only the {who} {habit}")
    return found
