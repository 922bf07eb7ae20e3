"""Finding the header row, its separator, and the columns that matter."""

import csv
import difflib
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

from kitegen.errors import InputError
from kitegen.logs.mapping import KNOWN_NAMES, REQUIRED, Mapping, key, plain, split_unit

RECORDING_FORMAT = 1
MAX_TITLE_LINES = 200

_SEPARATORS = ",;\t| "
_MAX_COLUMNS = 5000


@dataclass(frozen=True)
class Header:
    line: int
    separator: str
    names: list[str]
    columns: dict[str, int]  # quantity -> index into names
    is_recording: bool

    def name(self, quantity: str) -> str:
        return self.names[self.columns[quantity]]


def find_header(lines: Iterator[str], mapping: Mapping) -> Header:
    """The first row that names every column needed. It takes the lines up to that row."""
    needed = list(dict.fromkeys([*REQUIRED, *mapping.columns]))
    is_recording, best_score = False, (0, 0)
    best_names: list[str] = []
    missing = needed
    for number, line in enumerate(itertools.islice(lines, MAX_TITLE_LINES), 1):
        is_recording |= _marks_recording(line)
        for separator in _SEPARATORS:
            names = _names(line, separator)
            matches = {quantity: _matches(quantity, names, mapping) for quantity in needed}
            absent = [quantity for quantity in needed if not matches[quantity]]
            if not absent:
                return Header(number, separator, names, _columns(names, mapping), is_recording)
            words = sum(name[:1].isalpha() for name in names) if separator != " " else 0
            score = (len(needed) - len(absent), words)
            is_binary = re.search("[\x01-\x08\x0e-\x1f]", line)
            if score > best_score and not is_binary:
                best_score, best_names, missing = score, names, absent
    raise InputError(_describe(missing, best_names, mapping))


def _marks_recording(line: str) -> bool:
    found = re.match(r"\W*kitegen recording\W+format\W+([0-9]{1,9})", plain(line))
    if found and int(found[1]) > RECORDING_FORMAT:
        raise InputError(
            f"this recording has format {found[1]}, and this kitegen reads up to format "
            f"{RECORDING_FORMAT}: upgrade kitegen"
        )
    return bool(found)


def _names(line: str, separator: str) -> list[str]:
    if line.count(separator) < 2 or not re.search(r"[^\W\d]", line):
        return []
    if separator == " " and re.search("[,;]", line):  # A sentence that lists the columns.
        return []
    line = re.sub(r"^ *[#%]+ +", "", line)  # As NumPy and Octave write a header.
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []
    names = [cell.strip() for cell in cells]
    while names and not names[-1]:
        names.pop()
    return names if len(names) <= _MAX_COLUMNS else []


def _matches(quantity: str, names: list[str], mapping: Mapping) -> list[int]:
    wanted = mapping.columns.get(quantity)
    if wanted is not None:
        for same in (str.strip, key):
            if exact := [i for i, name in enumerate(names) if same(name) == same(wanted)]:
                return exact
    bare = [split_unit(quantity, name)[0] for name in names]
    for candidate in KNOWN_NAMES[quantity] if wanted is None else [key(wanted)]:
        if candidate in bare:
            return [index for index, name in enumerate(bare) if name == candidate]
    return []


def _columns(names: list[str], mapping: Mapping) -> dict[str, int]:
    columns: dict[str, int] = {}
    for quantity in KNOWN_NAMES:
        found = _matches(quantity, names, mapping)
        if not found or (quantity == "phase" and mapping.all_traction):
            continue
        if len(found) > 1:
            raise InputError(
                f"{quantity} could be any of the columns {[names[index] for index in found[:5]]}: "
                f"choose with --column {quantity}=NAME, after renaming any that are alike"
            )
        for other, index in columns.items():
            if index == found[0]:
                raise InputError(f"column {names[index]!r} cannot be both {other} and {quantity}")
        columns[quantity] = found[0]
    return columns


def _describe(missing: list[str], names: list[str], mapping: Mapping) -> str:
    if not names:
        return (
            f"no header row in the first {MAX_TITLE_LINES} lines: a log is a CSV file that names "
            "its columns, such as time_s,theta_rad,phi_rad,line_length_m,steering"
        )
    shown = ", ".join(repr(name[:40]) for name in names[:60]) + (", ..." if names[60:] else "")
    for quantity in missing:
        if wanted := mapping.columns.get(quantity):
            close = difflib.get_close_matches(wanted, [name[:80] for name in names], n=1)
            hint = f"did you mean {close[0]!r}?" if close else f"the columns are {shown}"
            advice = "" if wanted.isascii() else " (for a legacy code page, give --encoding)"
            return f"no column {wanted!r} for {quantity}{advice}; {hint}"
    flags = " ".join(f"--column {quantity}=NAME" for quantity in missing)
    return f"no column for {', '.join(missing)}: say which with {flags}. The columns are {shown}"
