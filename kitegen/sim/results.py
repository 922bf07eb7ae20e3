"""A campaign's finished flights on disk: a header line, then a line of JSON for each flight."""

import json
import math
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from kitegen.errors import InputError, KitegenWarning
from kitegen.files import write_text
from kitegen.folder.manifest import FILE_NAME, Header, digest, read_manifest
from kitegen.sim.flight import Figures
from kitegen.sim.kites import PythonKite
from kitegen.sim.plant_source import Source
from kitegen.sim.scenario import Scenario

FORMAT = "kitegen-campaign"
FORMAT_VERSION = 2

# Raise this when a scenario that could be flown before gives other figures, so that old flights are
# not mixed with new ones. A new key whose default changes nothing leaves it alone, and so does a
# new field of Figures, which needs a default. tests/released flies stored flights again.
SIMULATOR_REVISION = 1
# Format 1 named the simulator by a digest of its source files.
_REVISION_OF_DIGEST = {"c558a053ee8363690040b186083f687a7c62f62a6e035c5b5314b8768073069c": 1}
_ADVICE = "choose another file for --results"


@dataclass(frozen=True)
class Build:
    """What a simulator compiles of a build folder, as it is now."""

    files: tuple[tuple[str, bytes], ...]

    @classmethod
    def read(cls, folder: Path) -> "Build":
        manifest = read_manifest(folder)
        recipe = manifest.recipe
        headers = (file for file in manifest.files if file.endswith(".h"))
        names = {FILE_NAME, *headers, *recipe.sources, *recipe.foreign_sources, *recipe.libraries}
        return cls(tuple((name, manifest.read(folder, name)) for name in sorted(names)))

    @property
    def digest(self) -> str:
        return digest(msgspec.msgpack.encode(self.files))


class _Stored(Header, frozen=True):
    """A file's first line."""

    build: str
    simulator: int | str
    seed: int
    ranges: dict[str, Any]
    scenario: dict[str, Any]
    plant: str = ""


@dataclass(frozen=True)
class Identity:
    """What has to be the same for flights to belong to one campaign."""

    build: str
    scenario: Scenario
    plant: str = ""  # A Python plant is identified by its source, and not by its path.

    @classmethod
    def of(cls, build: Build, scenario: Scenario) -> "Identity":
        if not isinstance(scenario.kite, PythonKite):
            return cls(build.digest, scenario)
        nameless = msgspec.structs.replace(scenario, kite=PythonKite("", scenario.kite.arguments))
        return cls(build.digest, nameless, Source.read(scenario.kite.plant).identity)

    @property
    def header(self) -> _Stored:
        return self._written(FORMAT_VERSION, None)

    @property
    def file_name(self) -> str:
        return f"campaign-{digest(msgspec.json.encode(self.header, order='sorted'))[:12]}.jsonl"

    def differences(self, stored: _Stored) -> list[str]:
        """The header fields in which `stored` differs, compared in the stored file's format."""
        own = self._written(stored.format_version, stored.scenario)
        if isinstance(stored.simulator, str):
            revision = _REVISION_OF_DIGEST.get(stored.simulator, stored.simulator)
            stored = msgspec.structs.replace(stored, simulator=revision)
        return [n for n in stored.__struct_fields__ if getattr(stored, n) != getattr(own, n)]

    def _written(self, version: int, known: dict[str, Any] | None) -> _Stored:
        rest = _as_json(self.scenario, known, keeps_infinity=version > 1)
        seed, ranges = self.scenario.seed, _as_json(self.scenario.ranges, None, True)
        rest = {key: rest[key] for key in rest if key not in ("description", "seed", "ranges")}
        return _Stored(
            FORMAT, version, self.build, SIMULATOR_REVISION, seed, ranges, rest, self.plant
        )


def _as_json(value: Any, known: Any, keeps_infinity: bool) -> Any:
    """`value` as JSON. A key at its default is left out if `known`, a stored copy, lacks it.

    JSON has no infinity. Format 1 wrote null for it, which also stands for a key that is not given.
    """
    if isinstance(value, msgspec.Struct):
        config = value.__struct_config__
        table = {config.tag_field: config.tag} if config.tag_field else {}
        for field in msgspec.structs.fields(value):
            name, item = field.encode_name, getattr(value, field.name)
            factory = field.default_factory
            default = field.default if factory is msgspec.NODEFAULT else factory()
            earlier = known if isinstance(known, dict) else None
            if earlier is None or name in earlier or item != default:
                table[name] = _as_json(item, earlier and earlier.get(name), keeps_infinity)
        return table
    if isinstance(value, dict):
        stored = known if isinstance(known, dict) else {}
        return {key: _as_json(x, stored.get(key), keeps_infinity) for key, x in value.items()}
    if isinstance(value, list | tuple):
        pairs = known if isinstance(known, list) and len(known) == len(value) else None
        return [_as_json(x, pairs and pairs[i], keeps_infinity) for i, x in enumerate(value)]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value) if keeps_infinity else None
    return msgspec.to_builtins(value)


class _Line(msgspec.Struct):
    flight: int
    figures: dict[str, Any]


class ResultsFile:
    """Opens or starts the file. Lines are only ever added, each as its flight finishes."""

    def __init__(self, path: Path, identity: Identity) -> None:
        if path.name == identity.file_name and not path.exists():
            path = _under_earlier_name(path.parent, identity) or path
        self.path = path
        self.flights: dict[int, Figures] = {}
        if path.is_file() and path.stat().st_size:
            self._resume(identity)
        else:
            write_text(path, msgspec.json.encode(identity.header).decode() + "\n")

    def add(self, number: int, figures: Figures) -> None:
        with self.path.open("ab") as file:
            file.write(msgspec.json.encode({"flight": number, "figures": figures}) + b"\n")
        self.flights[number] = figures

    def _resume(self, identity: Identity) -> None:
        text, encoding = _read(self.path)
        header, *lines = _lines(text)
        if differing := identity.differences(_header(self.path, header)):
            raise InputError(
                f"{self.path} holds a campaign that differs in its {' and '.join(differing)}: "
                f"{_ADVICE}"
            )
        is_tidy = encoding == "utf-8" and text.endswith("\n")
        for number, line in enumerate(lines, start=2):
            try:
                if line.strip():
                    read = msgspec.json.decode(line, type=_Line)
                    self.flights[read.flight] = _figures(read.figures)
            except msgspec.MsgspecError as error:
                if number <= len(lines) or text.endswith("\n"):
                    raise InputError(
                        f"{self.path}, line {number} is damaged ({error}): delete that line"
                    ) from None
                lines.pop()  # A full disk or a power cut broke it off.
        if not is_tidy:
            write_text(self.path, "\n".join([header, *lines, ""]))


def _read(path: Path) -> tuple[str, str]:
    """The text, and the encoding that an editor may have saved it in."""
    content = path.read_bytes()
    encoding = json.detect_encoding(content)
    return content.decode(encoding, "replace"), encoding


def _figures(stored: dict[str, Any]) -> Figures:
    """A figure that the stored line lacks takes its default. A null number is read as NaN."""
    numbers = (name for name, kind in Figures.__annotations__.items() if kind is float)
    nans = {name: math.nan for name in numbers if stored.get(name, 0.0) is None}
    return msgspec.convert(stored | nans, Figures)


def _under_earlier_name(folder: Path, identity: Identity) -> Path | None:
    """Find this campaign's file from an earlier release, whose header gave it another name."""
    for path in sorted(folder.glob(f"campaign-{'[0-9a-f]' * 12}.jsonl")):
        try:
            stored = _header(path, _lines(_read(path)[0])[0])
        except (InputError, OSError):
            message = f"{path} was passed over, since its first line cannot be read as a campaign's"
            warnings.warn(message, KitegenWarning, stacklevel=3)
        else:
            if not identity.differences(stored):
                return path
    return None


def _lines(text: str) -> list[str]:
    return text.strip().splitlines() or [""]


def _header(path: Path, line: str) -> _Stored:
    try:
        header = msgspec.json.decode(line, type=Header)
        if header.format != FORMAT:
            raise msgspec.ValidationError
        if header.format_version > FORMAT_VERSION:
            raise InputError(
                f"{path} is from a newer kitegen (format version {header.format_version}; "
                f"this one reads up to {FORMAT_VERSION}): upgrade kitegen"
            )
        return msgspec.json.decode(line, type=_Stored)
    except msgspec.MsgspecError:
        raise InputError(f"{path} holds no campaign's results: {_ADVICE}") from None
