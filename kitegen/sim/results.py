"""A campaign's finished flights on disk: a header line, then a line of JSON for each flight."""

import functools
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from kitegen.errors import InputError
from kitegen.files import write_text
from kitegen.folder.manifest import FILE_NAME, Header, digest, read_manifest
from kitegen.sim import simulator
from kitegen.sim.flight import Figures
from kitegen.sim.scenario import Scenario

FORMAT = "kitegen-campaign"
FORMAT_VERSION = 1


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
        return cls(tuple((name, (folder / name).read_bytes()) for name in sorted(names)))

    @property
    def digest(self) -> str:
        return digest(msgspec.msgpack.encode(self.files))


@functools.cache
def simulator_digest() -> str:
    """Of the code that decides a flight's figures."""
    python = ("flight", "loader", "simulator", "world")
    files = [Path(__file__).with_name(f"{module}.py") for module in python]
    files += sorted(simulator.SOURCES.glob("*.[ch]"))
    return digest("".join(file.read_text(encoding="utf-8") for file in files).encode())


class Identity(Header, frozen=True):
    """What has to be the same for flights to belong to one campaign."""

    build: str
    simulator: str
    seed: int
    ranges: dict[str, Any]
    scenario: dict[str, Any]

    @classmethod
    def of(cls, build: Build, scenario: Scenario) -> "Identity":
        rest = msgspec.json.decode(msgspec.json.encode(scenario))
        del rest["description"]
        seed, ranges = rest.pop("seed"), rest.pop("ranges")
        return cls(FORMAT, FORMAT_VERSION, build.digest, simulator_digest(), seed, ranges, rest)

    @property
    def file_name(self) -> str:
        return f"campaign-{digest(msgspec.json.encode(self, order='sorted'))[:12]}.jsonl"


class _Line(msgspec.Struct):
    flight: int
    figures: Figures


class ResultsFile:
    """Opens or starts the file. Lines are only ever added, each as its flight finishes."""

    def __init__(self, path: Path, identity: Identity) -> None:
        self.path = path
        self.flights: dict[int, Figures] = {}
        if path.is_file() and path.stat().st_size:
            self._resume(identity)
        else:
            write_text(path, msgspec.json.encode(identity).decode() + "\n")

    def add(self, number: int, figures: Figures) -> None:
        with self.path.open("ab") as file:
            file.write(msgspec.json.encode(_Line(number, figures)) + b"\n")
        self.flights[number] = figures

    def _resume(self, identity: Identity) -> None:
        content = self.path.read_bytes()
        encoding = json.detect_encoding(content)
        text = content.decode(encoding, "replace")
        header, *lines = text.strip().splitlines() or [""]
        self._check(header, identity)
        is_tidy = encoding == "utf-8" and text.endswith("\n")
        for number, line in enumerate(lines, start=2):
            try:
                if line.strip():
                    read = msgspec.json.decode(line, type=_Line)
                    self.flights[read.flight] = read.figures
            except msgspec.MsgspecError as error:
                if number <= len(lines) or text.endswith("\n"):
                    raise InputError(
                        f"{self.path}, line {number} is damaged ({error}): delete that line"
                    ) from None
                lines.pop()  # A full disk or a power cut broke it off.
        if not is_tidy:
            write_text(self.path, "\n".join([header, *lines, ""]))

    def _check(self, line: str, identity: Identity) -> None:
        advice = "choose another file for --results"
        try:
            header = msgspec.json.decode(line, type=Header)
            if header.format != FORMAT:
                raise msgspec.ValidationError
            if header.format_version > FORMAT_VERSION:
                raise InputError(
                    f"{self.path} is from a newer kitegen (format version {header.format_version}; "
                    f"this one reads up to {FORMAT_VERSION}): upgrade kitegen"
                )
            stored = msgspec.json.decode(line, type=Identity)
        except msgspec.MsgspecError:
            raise InputError(f"{self.path} holds no campaign's results: {advice}") from None
        differing = [
            n for n in stored.__struct_fields__ if getattr(stored, n) != getattr(identity, n)
        ]
        if differing:
            raise InputError(
                f"{self.path} holds a campaign that differs in its {' and '.join(differing)}: "
                f"{advice}"
            )
