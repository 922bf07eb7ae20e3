"""A mapping as a TOML file, so that a rig is described once."""

import warnings
from pathlib import Path
from typing import Any

import msgspec

from kitegen.errors import InputError, KitegenWarning, unknown
from kitegen.files import replacing
from kitegen.logs.mapping import KNOWN_NAMES, Mapping
from kitegen.toml_file import read_toml

MAPPING_FORMAT = 1

_PARTS = {"column": "columns", "unit": "units", "offset": "offsets"}
_TEXT_OR_NUMBER = (str | int | float, "text or a number")
_KINDS: dict[str, tuple[Any, str]] = {
    "format": (int, "a whole number"),
    "traction": (list[str | int] | str | int, 'a list of labels, such as ["reel-out"]'),
    "all_traction": (bool, "true or false"),
    "encoding": (str, "text"),
    "from_zenith": (bool, "true or false"),
    "wind_from": (float, "a number of degrees"),
    "anchor": (tuple[float, float, float], "a list of three numbers"),
    "sheet": (str, "text"),
    "signals": (dict[str, dict[str, Any]], "a table for each signal, such as [signals.airspeed]"),
    **dict.fromkeys(KNOWN_NAMES, (dict[str, Any], "a table of column, unit and offset")),
}


def load_mapping(path: Path) -> Mapping:
    try:
        if not path.is_file():
            raise InputError("no such file")
        if not (stored := read_toml(path)):
            warnings.warn(f"{path}: this mapping is empty", KitegenWarning, stacklevel=2)
        return _mapping(stored)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def save_mapping(path: Path, mapping: Mapping) -> None:
    stored: dict[str, Any] = {"format": MAPPING_FORMAT}
    for name in _KINDS.keys() & vars(mapping).keys() - {"signals"}:
        value = getattr(mapping, name)
        if value or (name == "wind_from" and value is not None):
            stored[name] = value
    stored = {name: stored[name] for name in _KINDS if name in stored}
    for part, attribute in _PARTS.items():
        for quantity, value in getattr(mapping, attribute).items():
            tables = stored if quantity in KNOWN_NAMES else stored.setdefault("signals", {})
            tables.setdefault(quantity, {})[part] = value
    with replacing(path) as draft:
        draft.write_bytes(msgspec.toml.encode(stored))


def _mapping(stored: dict[str, Any]) -> Mapping:
    version = stored.get("format", MAPPING_FORMAT)
    if isinstance(version, int) and version > MAPPING_FORMAT:
        raise InputError(
            f"this mapping has format {version}, and this kitegen reads up to format "
            f"{MAPPING_FORMAT}: upgrade kitegen"
        )
    given = _checked(stored, _KINDS, "")
    given.pop("format", None)
    signals = given.pop("signals", {})
    tables = {quantity: given.pop(quantity) for quantity in KNOWN_NAMES if quantity in given}
    for quantity, table in (tables | signals).items():
        parts = _checked(table, dict.fromkeys(_PARTS, _TEXT_OR_NUMBER), f"{quantity}.")
        for part, value in parts.items():
            given.setdefault(_PARTS[part], {})[quantity] = str(value)
    labels = given.pop("traction", [])
    traction = tuple(map(str, labels if isinstance(labels, list) else [labels]))
    mapping = Mapping(**given, traction=traction, signals=tuple(signals))
    mapping.check(())
    return mapping


def _checked(table: dict[str, Any], kinds: dict[str, tuple[Any, str]], within: str) -> Any:
    checked = {}
    for name, value in table.items():
        if name not in kinds:
            raise InputError(unknown("key", within + name, [within + known for known in kinds]))
        kind, words = kinds[name]
        try:
            checked[name] = msgspec.convert(value, kind)
        except msgspec.ValidationError:
            raise InputError(f"{within}{name} must be {words}, not {value!r}") from None
    return checked
