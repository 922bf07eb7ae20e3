"""Finding the header row of a text, and its separator."""

import csv
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from kitegen.errors import InputError
from kitegen.logs.columns import Wanted
from kitegen.logs.mapping import plain

RECORDING_FORMAT = 1
MAX_TITLE_LINES = 200
MAX_COLUMNS = 5000

_SEPARATORS = ",;\t| "
_ROWS_COMPARED = 10


@dataclass(frozen=True)
class Header:
    line: int
    separator: str
    names: list[str]
    is_recording: bool
    missing: list[str]  # The roles that it has no column for.
    above: list[str] = field(default_factory=list)  # The cells of the line before it.


def find_header(lines: Iterator[str], wanted: Wanted) -> Header:
    """The first row that names every column needed, and else the likeliest.

    In the first case it takes the lines up to that row.
    """
    is_recording, seen, candidates = False, [], []
    for number, line in enumerate(itertools.islice(lines, MAX_TITLE_LINES), 1):
        is_recording |= _marks_recording(line)
        seen.append(line)
        for separator in _SEPARATORS:
            if not (names := _names(line, separator)):
                continue
            if not names[0] and "index" not in names:  # As pandas writes an index with no name.
                names[0] = "index"
            header = Header(number, separator, names, is_recording, wanted.missing(names))
            if not header.missing:
                return replace(header, above=_names(seen[-2], separator) if number > 1 else [])
            words = sum(name[:1].isalpha() for name in names) if separator != " " else 0
            score = (-len(header.missing), words)
            if score > (-len(wanted.missing([])), 0) and not re.search(
                "[\x01-\x08\x0e-\x1f]", line
            ):
                candidates.append((score, header))

    def parts_the_rows(header: Header) -> bool:
        below = seen[header.line : header.line + _ROWS_COMPARED]
        return any(2 * line.count(header.separator) >= len(header.names) for line in below)

    _, best = max(candidates, key=lambda x: (parts_the_rows(x[1]), x[0]), default=(None, None))
    if best is None and any(re.search("[\x01-\x08]", line) for line in seen[:3]):
        raise InputError("this is a binary file of an unknown format: in text, a log is a CSV file")
    if best is None:
        raise InputError(
            f"no header row in the first {MAX_TITLE_LINES} lines: in text, a log is a CSV file "
            "that names its columns, such as time_s,theta_rad,phi_rad,line_length_m,steering"
        )
    return best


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
    return names if len(names) <= MAX_COLUMNS else []
