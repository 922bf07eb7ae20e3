"""The ground link's part of a build: our C, the names that it sends, and MAVLink's C."""

import math
import re
from dataclasses import dataclass

from kitegen.codegen.render import render_extras
from kitegen.codegen.sources import LINK, TEMPLATES
from kitegen.contract import link, status
from kitegen.contract.constants import declared
from kitegen.contract.constants.link import LINK_FRAME_RATE, LINK_LONGEST_PAYLOAD
from kitegen.errors import InputError
from kitegen.ir.options import Options
from kitegen.ir.problem import Problem
from kitegen.version import __version__

_FRAMING = 25  # Bytes of a header, a checksum and a signature.
_FOREIGN_NAMES = ("mav", "mavlink")  # MAVLink's own prefixes.


@dataclass(frozen=True)
class Value:
    """One number of the telemetry. `source` and `condition` are C."""

    name: str
    source: str
    condition: str = ""
    role: str = ""  # Under which the link's C finds it for a standard message.


def generate(problem: Problem, options: Options) -> dict[str, bytes]:
    from kitegen.codegen import mavlink  # Only a build with a link needs pymavlink.

    if problem.name.lower() in _FOREIGN_NAMES:
        raise InputError(f"with --link, the name {problem.name!r} would clash with MAVLink's C")
    ours = render_extras(problem, options, [LINK, TEMPLATES / "link"], _context(problem))
    unspecialised = "".join(path.read_text("utf-8") for path in sorted(LINK.iterdir()))
    return ours | mavlink.headers(unspecialised)


def shortened_names(problem: Problem) -> dict[str, dict[str, str]]:
    """The spec's names that the link has to change, and what it sends in their place."""
    kinds = {"parameters": _parameter_names(problem), "values": _value_names(problem)}
    return {
        kind: {full: short for full, short in names.items() if short != full}
        for kind, names in kinds.items()
    }


def _parameter_names(problem: Problem) -> dict[str, str]:
    return link.wire_names(problem.defaults, link.PARAMETER_NAME)


def _value_names(problem: Problem) -> dict[str, str]:
    """Of the spec's own readings, inputs and estimates."""
    fixed = (value.name for value in _fixed_values(problem))
    return link.wire_names(_own_values(problem), link.VALUE_NAME, (*fixed, *link.STATUS_NAMES))


def _fixed_values(problem: Problem) -> list[Value]:
    values = [
        Value("theta", "input->theta", role="THETA"),
        Value("phi", "input->phi", role="PHI"),
        Value("length", "input->line_length", role="LENGTH"),
        Value("heading", "output->heading"),
        Value("steering", "output->steering"),
    ]
    if station := problem.pumping or problem.station:
        reel, depower = _winch_outputs(problem)
        values += [
            Value("force", f"input->{station.force}", f"input->has_{station.force}", "FORCE"),
            Value("reel_speed", f"output->{reel}", role="REEL_SPEED"),
        ]
        values += [Value("depower", f"output->{depower}")] if depower else []
    return values


def _winch_outputs(problem: Problem) -> tuple[str, str]:
    station = problem.station
    return (station.reel, station.depower) if station else ("reel_speed", "depower")


def _own_values(problem: Problem) -> dict[str, tuple[str, str]]:
    """The source and the condition of each, but for those that the fixed values hold."""
    values = {x.name: (f"input->{x.name}", f"input->has_{x.name}") for x in problem.readings}
    values |= {x.name: (f"output->{x.name}", "") for x in problem.inputs}
    if problem.is_general:
        values |= {x.name: (f"states.{x.name}", "") for x in problem.states[2:] if x.noise}
    fixed = {value.source for value in _fixed_values(problem)}
    return {name: value for name, value in values.items() if value[0] not in fixed}


def _context(problem: Problem) -> dict[str, object]:
    names = _value_names(problem)
    values = _fixed_values(problem)
    values += [Value(names[name], *value) for name, value in _own_values(problem).items()]
    texts = {int(flag).bit_length() - 1: flag.name for flag in status.MEANINGS}
    major, minor, patch = map(int, re.findall(r"\d+", __version__)[:3])
    return {
        "constants": declared("link"),
        "key_size": link.KEY_SIZE,
        "longest_frame": LINK_LONGEST_PAYLOAD + _FRAMING,
        "most_frames": math.ceil(round(LINK_FRAME_RATE * problem.sample_time, 6)),
        "release": major << 24 | minor << 16 | patch << 8 | 0xFF,  # The last byte: "official".
        "refused": link.REFUSED,
        "alarms": int(status.ALARMS),
        "status_texts": [texts.get(bit, "") for bit in range(max(texts) + 1)],
        "parameter_names": _parameter_names(problem),
        "word_names": link.STATUS_NAMES,
        "values": values,
        "has_states": any(value.source.startswith("states.") for value in values),
    }
