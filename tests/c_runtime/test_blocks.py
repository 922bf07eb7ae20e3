"""The rules that keep the blocks of the flight C apart."""

import graphlib
import itertools
import re

import pytest

from kitegen.codegen.sources import RUNTIME, TEMPLATES
from kitegen.reference.common.mode import Events, Mode, next_mode

from support import ROOT, run, tool

CASCADES = sorted(path.parent.name for path in RUNTIME.glob("*/kg.c"))


def blocks_of(cascade, backend="standalone"):
    """Each block's header and source, without comments."""
    folders = [RUNTIME / "common", RUNTIME / cascade, RUNTIME / backend]
    paths = [path for folder in folders for path in folder.rglob("kg*")]
    blocks = {}
    for path in [*paths, *TEMPLATES.glob("kg_*")]:
        name, kind = path.name.split(".")[:2]
        text = re.sub(r"/\*.*?\*/", "", path.read_text(), flags=re.S)
        files = blocks.setdefault(name, {})
        files[kind] = files.get(kind, "") + text
    blocks["kg"]["h"] = ""  # The step's header is the public one, which no block includes by name.
    return blocks


def includes(text):
    return set(re.findall(r'#include "(kg_\w+)\.h"', text))


@pytest.mark.parametrize("cascade", CASCADES)
@pytest.mark.parametrize("solver", ["standalone", "acados"])
def test_every_block_has_a_header_and_no_circle_joins_them(cascade, solver):
    blocks = blocks_of(cascade, solver)
    assert all("h" in files for files in blocks.values())
    uses = {name: includes("".join(files.values())) - {name} for name, files in blocks.items()}
    assert set(graphlib.TopologicalSorter(uses).static_order()) >= set(blocks)


@pytest.mark.parametrize("cascade", CASCADES)
def test_a_block_names_only_the_state_of_those_that_it_includes(cascade):
    """The compiler cannot check this, since a build gathers all state in the public header."""
    blocks = blocks_of(cascade)

    def reached(text):
        return {b for name in includes(text) for b in {name} | reached(blocks[name]["h"])}

    owners = {
        name: block
        for block, files in blocks.items()
        for name in re.findall(r"^\} (kg_\w+);", files["h"], re.M)
    }
    assert len(owners) > 10
    for block, files in blocks.items():
        text = "".join(files.values())
        named = {owners[name] for name in re.findall(r"\bkg_\w+", text) if name in owners}
        assert named <= reached(text) | {block}, block


def all_transitions():
    fields = len(Events.__dataclass_fields__)
    for mode, events in itertools.product(Mode, itertools.product([0, 1], repeat=fields)):
        yield mode, events, next_mode(mode, Events(*events))


def test_the_c_makes_every_transition_as_the_reference_does(built, tmp_path):
    fields = list(Events.__dataclass_fields__)
    events = ", ".join(f".{name} = bits >> {i} & 1" for i, name in enumerate(reversed(fields)))
    modes = ", ".join(f"AUTOPILOT_MODE_{mode.name}" for mode in Mode)
    (tmp_path / "modes.c").write_text(f"""
        #include <stdio.h>
        #include "autopilot_mode.c"
        int main(void) {{
            const autopilot_mode modes[] = {{{modes}}};
            for (int i = 0; i < {len(Mode)}; i++)
                for (int bits = 0; bits < 1 << {len(fields)}; bits++)
                    printf("%d ", autopilot_mode_next(modes[i], &(autopilot_events){{{events}}}));
        }}""")
    run(tool("gcc"), "-I", built("autopilot"), "modes.c", "-lm", cwd=tmp_path)
    assert list(map(int, run(tmp_path / "a.out").split())) == [to for *_, to in all_transitions()]


def test_the_manuals_diagram_has_every_mode_and_only_real_transitions():
    text = (ROOT / "docs" / "state-machine.md").read_text()
    drawn = set(re.findall(r"^    ([A-Z]+) --> ([A-Z]+)", text, re.M))
    assert {name for arrow in drawn for name in arrow} == set(Mode.__members__)
    drawn.remove(("UNREADY", "STARTING"))  # That one is init's, not a step's.
    assert drawn <= {(mode.name, to.name) for mode, _, to in all_transitions()}
