"""What the calls and the commands that read logs are told about them."""

import dataclasses
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

from kitegen.errors import InputError, unknown
from kitegen.logs.mapping import KNOWN_NAMES, Mapping as LogMapping
from kitegen.progress import progress_bar

if TYPE_CHECKING:
    from kitegen.ir.problem import Problem
    from kitegen.logs.formats import LogLike
    from kitegen.logs.reader import Log


class LogOptions(TypedDict, total=False):
    """The keywords that say how a log is read. Whatever is left out is taken from the log.

    Attributes:
        columns: The column of each quantity, signal, measurement or input, as in
            `{"theta": "Elev"}`.
        units: A column's unit, or its factor to s, rad or m, as in `{"theta": "deg"}`.
        offsets: What a column reads at zero, as in `{"steering": 1500, "phi": "40deg"}`.
        traction: What the phase column says in traction: one label, or several.
        all_traction: Take every row as traction.
        from_zenith: Theta is the angle from the zenith.
        wind_from: The wind's direction, in degrees clockwise from north.
        anchor: Where the line begins: east, north and up in m, or latitude, longitude and altitude.
        sheet: The sheet of a workbook.
        encoding: A legacy code page, such as `"cp1251"`.
        mapping: A TOML file of all these, as `kitegen inspect --save-mapping` writes. The other
            keywords win.
    """

    columns: Mapping[str, str]
    units: Mapping[str, str | float]
    offsets: Mapping[str, str | float]
    traction: str | int | Iterable[str | int]
    all_traction: bool
    from_zenith: bool
    wind_from: float | None
    anchor: Iterable[float]
    sheet: str | None
    encoding: str | None
    mapping: str | os.PathLike[str] | LogMapping | None


def mapping_of(options: Mapping[str, Any]) -> LogMapping:
    """From LogOptions. None, False and what is empty leave the stored mapping as it is."""
    for name in options.keys() - LogOptions.__annotations__.keys():
        raise InputError(unknown("keyword", name, LogOptions.__annotations__))
    stored = options.get("mapping") or LogMapping()
    if not isinstance(stored, LogMapping):
        if not isinstance(stored, str | os.PathLike):
            raise InputError("mapping takes a TOML file: give a dict of names as columns={...}")
        from kitegen.logs.mapping_file import load_mapping

        stored = load_mapping(Path(stored))
    changes: dict[str, Any] = {
        name: getattr(stored, name) | _by_quantity(name, options.get(name) or {})
        for name in ("columns", "units", "offsets")
    }
    changes |= {name: True for name in ("all_traction", "from_zenith") if options.get(name)}
    changes |= {n: str(options[n]) for n in ("sheet", "encoding") if options.get(n) is not None}
    try:
        if (wind_from := options.get("wind_from")) is not None:
            changes["wind_from"] = float(wind_from)
        if (anchor := options.get("anchor")) is not None:
            changes["anchor"] = tuple(
                map(float, anchor.split(",") if type(anchor) is str else anchor)
            )
    except (TypeError, ValueError):
        raise InputError("wind_from takes a number, and anchor three numbers") from None

    labels = options.get("traction")
    is_one = labels is not None and (isinstance(labels, str) or not isinstance(labels, Iterable))
    if traction := tuple(map(str, [labels] if is_one else () if labels is None else labels)):
        changes = {"all_traction": False, **changes, "traction": traction}
    elif "all_traction" in changes and changes["columns"].get("phase") == stored.columns.get(
        "phase"
    ):
        changes["traction"] = ()
        changes["columns"].pop("phase", None)
    return dataclasses.replace(stored, **changes)


def quantity_named(name: str) -> str:
    """A signal's name keeps its case."""
    return name.lower() if name.lower() in KNOWN_NAMES else name


def read_with_progress(
    log: "LogLike", mapping: LogMapping, problem: "Problem | None" = None
) -> "Log":
    """Read a log, and show how far that has come if it takes long."""
    from kitegen.logs.formats import name_of, path_of
    from kitegen.logs.reader import read_log

    path, layout = path_of(log), "{l_bar}{bar}| {elapsed}<{remaining}"
    title = f"reading {path.name if path else name_of(path)}"
    with progress_bar(1, "log", desc=title, bar_format=layout) as bar:
        return read_log(log, mapping, lambda fraction: bar.update(fraction - bar.n), problem)


def _by_quantity(keyword: str, given: object) -> dict[str, str]:
    if not isinstance(given, Mapping):
        raise InputError(f'{keyword} takes a dict such as {{"theta": ...}}, not {given!r:.60}')
    return {quantity_named(str(name)): str(value) for name, value in given.items()}
