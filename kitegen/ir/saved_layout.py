"""Where each number lies in the saved state of one problem's controller."""

import math
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from kitegen.contract import packing, saved
from kitegen.contract.constants.common import PAST_KNOTS
from kitegen.contract.constants.heading import PATH_MAX_LENGTH
from kitegen.contract.constants.steering import DUE_KNOTS
from kitegen.contract.filter import HEADING_FILTER
from kitegen.contract.saved import Kind, RestoreResult
from kitegen.ir.features import features
from kitegen.ir.problem import UNBOUNDED, Problem
from kitegen.ir.steering import filter_layout, fitted_parameters

Numbers = Mapping[str, Sequence[float]]  # By the member's name.


@dataclass(frozen=True)
class Field:
    name: str
    kind: Kind
    count: int
    most: int
    is_array: bool

    @property
    def is_real(self) -> bool:
        return self.kind in (Kind.EXACT, Kind.FLOAT)

    @property
    def is_summary(self) -> bool:
        return self.name.startswith(f"{saved.SUMMARY}.")

    def admits(self, value: float) -> bool:
        return abs(value) <= 2 * UNBOUNDED if self.is_real else value <= self.most


def _heading_sizes(problem: Problem) -> dict[str, int]:
    return {"FILTER_SIZE": len(HEADING_FILTER), "LONGEST_PATH": PATH_MAX_LENGTH}


def _steering_sizes(problem: Problem) -> dict[str, int]:
    return {
        "FILTER_SIZE": filter_layout(problem)["SIZE"],
        "MOTIONS": len(problem.states) + 1,
        "FITTED": len(fitted_parameters(problem)),
        "MEASUREMENTS": len(problem.measurements),
        "PLAN": math.prod(problem.plan_shape),
        "FURTHER_INPUTS": len(problem.inputs),
        "DUE_KNOTS_IN_ALL": DUE_KNOTS * len(problem.inputs),
        "QUEUE": problem.queue_length,
        "LAST_PATH": len(problem.paths) - 1,
    }


# Each scheme's members, and the sizes that only those name.
_SCHEMES = {
    "heading": (saved.HEADING_STATE, _heading_sizes),
    "steering": (saved.STEERING_STATE, _steering_sizes),
}


def _fields(problem: Problem) -> Iterator[Field]:
    has, (members, own_sizes) = features(problem), _SCHEMES[problem.scheme.name]
    known = own_sizes(problem) | {
        "STATES": len(problem.states),
        "PARAMETERS": len(problem.all_parameters),
        "SIGNALS": len(problem.signals),
        "PAST_KNOTS": PAST_KNOTS,
    }

    def number(size: saved.Size) -> int:
        return int(known[size] if isinstance(size, str) else size)

    for each in members:
        if all(has[need.lstrip("!")] != need.startswith("!") for need in each.needs):
            count, most = number(each.count or 1), number(each.most)
            yield Field(each.name, each.kind, count, most, each.count is not None)


class SavedLayout:
    """The head, then the summary's fields, then the others, and last the checksum."""

    def __init__(self, problem: Problem, precision: str = "double") -> None:
        self.fields = sorted(_fields(problem), key=lambda field: not field.is_summary)
        codes = "".join(f"{field.count}{field.kind.value}" for field in self.fields)
        self._body = packing.layout(codes, precision)
        self.size = saved.HEAD.size + self._body.size + packing.CHECKSUM.size
        # A build's identity implies its layout. This is for a reference that stands in for a build.
        names = [field.name for field in self.fields]
        self.digest = zlib.crc32(" ".join([self._body.format, *names]).encode())

    def pack(self, build_id: int, numbers: Numbers) -> bytes:
        values = [
            value if field.is_real else min(int(value), field.most)
            for field in self.fields
            for value in numbers[field.name]
        ]
        head = saved.HEAD.pack(saved.MARK, saved.FORMAT_VERSION, build_id, self.digest)
        return packing.sealed(head + self._body.pack(*values))

    def judge(self, build_id: int, data: bytes) -> RestoreResult:
        if len(data) < saved.HEAD.size + packing.CHECKSUM.size:
            return RestoreResult.RESTORE_TOO_SHORT
        mark, version, *identity = saved.HEAD.unpack_from(data)
        if mark != saved.MARK or not packing.is_intact(data):
            is_short = len(data) < self.size
            return RestoreResult.RESTORE_TOO_SHORT if is_short else RestoreResult.RESTORE_SPOILT
        if version != saved.FORMAT_VERSION:
            return RestoreResult.RESTORE_OTHER_FORMAT
        if identity != [build_id, self.digest] or len(data) != self.size:
            return RestoreResult.RESTORE_OTHER_BUILD
        numbers = self.unpack(data)
        if not all(field.admits(value) for field in self.fields for value in numbers[field.name]):
            return RestoreResult.RESTORE_IMPOSSIBLE
        return RestoreResult.RESTORED

    def unpack(self, data: bytes) -> dict[str, list[float]]:
        values = iter(self._body.unpack_from(data, saved.HEAD.size))
        return {field.name: [next(values) for _ in range(field.count)] for field in self.fields}
