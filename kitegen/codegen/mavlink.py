"""MAVLink's C, from pymavlink's generator, for just the messages and names that our C uses."""

import contextlib
import functools
import io
import re
import tempfile
from importlib import metadata
from pathlib import Path
from xml.etree import ElementTree

import pymavlink
from pymavlink.generator import mavgen_c, mavparse

FOLDER = "mavlink"
LICENCE_FILES = (f"{FOLDER}/NOTICE.md", f"{FOLDER}/COPYING")

_DIALECT = "kitegen"
_STANDARD = ("minimal", "standard", "common")
_NOTICE = """\
# MAVLink

pymavlink {version} generated the C in this folder, from a part of MAVLink's `common` dialect.
pymavlink's generator is under the LGPL 3, and its output under the MIT licence: see `COPYING`.
`mavlink_sha256.h` has a BSD licence of its own, at its top.
Both ask you to pass their notices on with your firmware.
"""


@functools.lru_cache(4)
def headers(our_c: str) -> dict[str, bytes]:
    """By their paths in a build's folder."""
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        definitions, output = Path(scratch, f"{_DIALECT}.xml"), Path(scratch, FOLDER)
        _dialect(set(re.findall(r"\b[A-Z][A-Z\d_]+\b", our_c))).write(definitions, "utf-8")
        parsed = mavparse.MAVXML(str(definitions), mavparse.PROTOCOL_2_0)
        parsed.parse_time = ""  # The same spec has to give the same bytes on any day.
        with contextlib.redirect_stdout(io.StringIO()):
            mavgen_c.generate(str(output), [parsed])
        files = {
            path.relative_to(scratch).as_posix(): path.read_text("utf-8").encode()
            for path in output.rglob("*.h")
            if path.name != "testsuite.h"
        }
    return files | dict(zip(LICENCE_FILES, _licence_texts(), strict=True))


def _dialect(words: set[str]) -> ElementTree.ElementTree:
    """The stock definitions, less what is not named in `words`. Nothing is added or changed."""
    root = ElementTree.Element("mavlink")
    ElementTree.SubElement(root, "version").text = "3"
    enums, messages = (ElementTree.SubElement(root, tag) for tag in ("enums", "messages"))
    for name in _STANDARD:
        stock = ElementTree.parse(Path(pymavlink.__file__).parent / f"dialects/v20/{name}.xml")
        for enum in stock.iter("enum"):
            if used := [entry for entry in enum.iter("entry") if entry.get("name") in words]:
                known = enums.find(f"enum[@name='{enum.get('name')}']")
                if known is None:
                    known = ElementTree.SubElement(enums, "enum", enum.attrib)
                known.extend(used)
        for message in stock.iter("message"):
            kind = message.attrib["name"]
            if f"MAVLINK_MSG_ID_{kind}" in words:
                messages.append(message)
    return ElementTree.ElementTree(root)


def _licence_texts() -> tuple[bytes, bytes]:
    package = metadata.distribution("pymavlink")
    copying = package.read_text("licenses/COPYING") or package.read_text("COPYING")
    fallback = "See https://github.com/ArduPilot/pymavlink/blob/master/COPYING\n"
    return _NOTICE.format(version=package.version).encode(), (copying or fallback).encode()
