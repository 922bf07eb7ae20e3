"""What the link and the black box take of a Cortex-M4F. With -s, it prints the figures."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from link_support import KEY, Client

import kitegen as kg
from kitegen.folder.manifest import read_manifest
from kitegen.targets import emulator
from kitegen.targets.catalog import CROSS_TARGETS
from kitegen.targets.cross import Toolchain
from kitegen.targets.programs import link_program

from cross_support import cross_built, require
from support import run

TARGET = CROSS_TARGETS["cortex-m4f"]
SECONDS = 12  # Long enough for a starting state of the box.


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    require(TARGET.name)
    folder = tmp_path_factory.mktemp("linked")
    kg.build("pumping", folder, target=TARGET.name, link=True)
    return folder


def flash(folder, *parts):
    """Of all that these headers offer, with what it pulls in from the C library."""
    headers = "".join((folder / f"pumping{part}.h").read_text() for part in ("", *parts))
    calls = re.findall(r"\b(pumping_\w+)\(", re.sub(r"/\*.*?\*/", "", headers, flags=re.S))
    kept = ["-nostdlib", "-Wl,-e,pumping_step", *(f"-Wl,-u,{call}" for call in calls)]
    toolchain, image = Toolchain(TARGET), folder / "sized.elf"
    toolchain.link(folder, [*kept, "libpumping.a", "-lm", "-lc", "-lgcc"], image)
    return sum(map(int, run(toolchain.size, "-B", image).splitlines()[1].split()[:2]))


def test_together_they_fit_16_kib_of_flash(folder):
    alone = flash(folder)
    link, both = flash(folder, "_link") - alone, flash(folder, "_link", "_box") - alone
    print(f"flash: the link {link:,} bytes, and with the box {both:,}")
    reported = json.loads((folder / "resources.json").read_text())
    plain = json.loads((cross_built(TARGET.name, "pumping") / "resources.json").read_text())
    assert reported["flash"] - plain["flash"] == pytest.approx(link, abs=256)
    stacks = [reported["stacks"][call]["size"] for call in ("link_receive", "link_send")]
    print(f"stack: {stacks}")
    assert 200 < max(stacks) <= 1024
    assert 4096 < link <= 11 * 1024 and link < both <= 16 * 1024


def uplink(key):
    """In each second a heartbeat and an order, and in every fifth a request for all parameters."""
    client = Client(key)
    for second in range(SECONDS):
        client.beat()
        client.set("min_height", second) if second % 2 else client.set_mode("pump")
        if second % 5 == 0:
            client.mav.param_request_list_send(1, 1)
        sent = client.take()
        yield f"{{{len(sent)}, {{{', '.join(map(str, sent))}}}}}"


def test_together_they_take_3000_instructions_in_the_median_step(folder, tmp_path):
    rows = ", ".join(f"{{{', '.join(uplink(key))}}}" for key in (None, KEY))
    (folder / "uplink.h").write_text(f"""
        #define FLOWN {100 * SECONDS}
        static const uint8_t KEY[] = {{{", ".join(map(str, KEY))}}};
        static const struct {{ size_t count; uint8_t bytes[128]; }}
            UPLINK[2][{SECONDS}] = {{{rows}}};
        """)
    program, source = tmp_path / "cost.elf", str(Path(__file__).with_suffix(".c"))
    recipe, flags = read_manifest(folder).recipe, ["-DPUMPING_SELFTEST_SYSTICK"]
    link_program(Toolchain(TARGET), folder, recipe, [source], program, flags, "libpumping.a")
    command, _ = emulator.counting_command(TARGET, program)
    printed, _ = emulator.run(command, tmp_path, None, lambda _: None)
    table = np.array([line.split() for line in re.findall(r"^@ (.*)", printed, re.M)], float)
    assert len(table) == 100 * SECONDS
    per_tick = 2e6 / table[0, 0]
    box = table[:, 1] * per_tick
    print(f"\nthe box: median {np.median(box):,.0f}, mean {box.mean():,.0f}")
    for name, (ticks, obeyed, sent) in (("unsigned", table.T[2:5]), ("signed", table.T[5:8])):
        link = ticks * per_tick
        print(
            f"the link, {name}: median {np.median(link):,.0f}, mean {link.mean():,.0f}, most "
            f"{link.max():,.0f}; with the box, median {np.median(link + box):,.0f}; "
            f"{sent.sum() / SECONDS:,.0f} bytes/s"
        )
        assert obeyed.sum() == SECONDS and sent.sum() > 1000 * SECONDS
        assert 50 < np.median(link) <= 1300 and np.median(link + box) <= 3000
