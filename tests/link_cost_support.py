"""What the link and the black box take of a Cortex-M4F, for a test and for a benchmark."""

import json
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from link_support import KEY, Client

import kitegen as kg
from kitegen.folder.manifest import read_manifest
from kitegen.targets import emulator
from kitegen.targets.catalog import CROSS_TARGETS
from kitegen.targets.counting import CALIBRATION
from kitegen.targets.cross import Toolchain
from kitegen.targets.host import run_tool
from kitegen.targets.programs import link_program

TARGET = CROSS_TARGETS["cortex-m4f"]
SECONDS = 12  # Long enough for a starting state of the box.
STEPS = 100 * SECONDS

_SOURCE = Path(__file__).parent / "ground" / "link_cost.c"


class LinkSteps(NamedTuple):
    """Of each step."""

    instructions: np.ndarray
    has_obeyed: np.ndarray
    sent: np.ndarray  # bytes


def build(folder):
    kg.build("pumping", folder, target=TARGET.name, link=True)
    return folder


def resources(folder):
    return json.loads((folder / "resources.json").read_text())


def link_stack(folder):
    stacks = resources(folder)["stacks"]
    return max(stacks[call]["size"] for call in ("link_receive", "link_send"))


def added_flash(folder, *parts):
    """For all that these headers offer, with what it pulls in from the C library."""
    return _flash(folder, parts) - _flash(folder, ())


def _flash(folder, parts):
    headers = "".join((folder / f"pumping{part}.h").read_text() for part in ("", *parts))
    calls = re.findall(r"\b(pumping_\w+)\(", re.sub(r"/\*.*?\*/", "", headers, flags=re.S))
    kept = ["-nostdlib", "-Wl,-e,pumping_step", *(f"-Wl,-u,{call}" for call in calls)]
    toolchain, image = Toolchain(TARGET), folder / "sized.elf"
    toolchain.link(folder, [*kept, "libpumping.a", "-lm", "-lc", "-lgcc"], image)
    sizes = run_tool([toolchain.size, "-B", image.name], folder)
    return sum(map(int, sizes.splitlines()[1].split()[:2]))


def added_steps(folder):
    """The box's instructions in each step, and the link's steps without and with signing."""
    rows = ", ".join(f"{{{', '.join(_uplink(key))}}}" for key in (None, KEY))
    (folder / "uplink.h").write_text(f"""
        #define FLOWN {STEPS}
        static const uint8_t KEY[] = {{{", ".join(map(str, KEY))}}};
        static const struct {{ size_t count; uint8_t bytes[128]; }}
            UPLINK[2][{SECONDS}] = {{{rows}}};
        """)
    program = folder / "cost.elf"
    recipe, flags = read_manifest(folder).recipe, ["-DPUMPING_SELFTEST_SYSTICK"]
    link_program(Toolchain(TARGET), folder, recipe, [str(_SOURCE)], program, flags, "libpumping.a")
    command, _ = emulator.counting_command(TARGET, program)
    printed, _ = emulator.run(command, folder, None)
    lines = re.findall(r"^@ (.*)", printed, re.M)
    assert len(lines) == STEPS, printed[-300:]
    calibration, box, *links = np.array([line.split() for line in lines], float).T
    per_tick = CALIBRATION / calibration
    unsigned, signed = (LinkSteps(x * per_tick, *rest) for x, *rest in (links[:3], links[3:]))
    return box * per_tick, unsigned, signed


def _uplink(key):
    """In each second a heartbeat and an order, and in every fifth a request for all parameters."""
    client = Client(key)
    for second in range(SECONDS):
        client.beat()
        client.set("min_height", second) if second % 2 else client.set_mode("pump")
        if second % 5 == 0:
            client.mav.param_request_list_send(1, 1)
        sent = client.take()
        yield f"{{{len(sent)}, {{{', '.join(map(str, sent))}}}}}"
