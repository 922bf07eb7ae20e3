"""Cross builds at work, under QEMU."""

import itertools
import json
import re
import subprocess

import numpy as np
import pytest
from steering_support import STEERING_VARIANTS

from kitegen.folder.manifest import read_manifest
from kitegen.targets.catalog import CROSS_TARGETS
from kitegen.verify import checks, selftest
from kitegen.verify.probe import Block
from kitegen.verify.selftest import run_on_target

from cross_support import copy_of, cross_built, require
from support import edit, kitegen, kitegen_json, run, spec_with, tool

# Instructions in the median and at most.
TARGETS_ON_M4F = {
    "paper": (10_000, 120_000),
    "robust": (35_000, 350_000),
    "autopilot": (25_000, 300_000),
}
RISCV_LOOP = "1: addi a0, a0, -1; bnez a0, 1b; ret"


def first_steps(folder, count):
    """The vectors that start a controller, and its first flight."""
    vectors, _ = checks.reference_vectors(read_manifest(folder))
    start = [vector.block for vector in vectors].index(Block.STEP)
    steps = [vector for vector in vectors if vector.block is Block.STEP]
    return [vectors[0], vectors[start - 1], *steps[:count]]


@pytest.mark.parametrize(
    ("preset", "target"),
    [
        *(("paper", target) for target in CROSS_TARGETS),
        *itertools.product(["robust", "autopilot"], ["cortex-m4f", "cortex-m7", "aarch64-linux"]),
    ],
)
def test_presets_verify_on_their_targets(preset, target):
    folder = cross_built(target, preset)
    found = kitegen_json("verify", folder)
    resources = json.loads((folder / "resources.json").read_text())
    assert found["passed"]
    assert all(check["cases"] > 0 for check in found["checks"])
    if target == "cortex-m4f":
        median, most = TARGETS_ON_M4F[preset]
        assert found["instructions"]["median"] <= median
        assert resources["worst_step"]["instructions"] <= most
    assert 1000 < found["instructions"]["median"] < found["instructions"]["max"]
    assert found["instructions"]["max"] <= resources["worst_step"]["instructions"]
    bound = resources["stacks"]["step"]["size"]
    if target != "aarch64-linux":
        assert 100 < found["stack_seen"] <= bound
    if target in ("cortex-m4f", "cortex-m7"):
        for key in ("median", "max"):
            least, most = np.array(found["estimated_cycles"][key]) / found["instructions"][key]
            assert (1 if target == "cortex-m4f" else 0.5) < least < most < 6


def test_pumping_fits_a_small_cortex_m4f_and_verifies_there():
    folder = cross_built("cortex-m4f", "pumping")
    resources = json.loads((folder / "resources.json").read_text())
    assert resources["flash"] <= 80 * 1024 and resources["state"] <= 32 * 1024
    instructions = kitegen_json("verify", folder)["instructions"]
    assert instructions["median"] <= 16_000
    assert instructions["max"] <= resources["worst_step"]["instructions"]


def test_another_spec_that_plans_the_steering_verifies_on_a_target(tmp_path):
    target, variant = "cortex-m4f", next(iter(STEERING_VARIANTS))
    require(target)
    spec = spec_with(tmp_path, STEERING_VARIANTS[variant], "autopilot")
    kitegen("build", spec, "--target", target, "--backend", "standalone", "-o", tmp_path / "out")
    kitegen("verify", tmp_path / "out")


@pytest.mark.parametrize(
    ("target", "loop"),
    [
        ("cortex-m4f", "movw r0, #{low}; movt r0, #{high}; 1: subs r0, #1; bne 1b; bx lr"),
        ("aarch64-linux", "mov w0, {low}; movk w0, {high}, lsl 16; 1: subs w0, w0, 1; bne 1b; ret"),
        ("riscv32", "lui a0, %hi({turns}); addi a0, a0, %lo({turns}); " + RISCV_LOOP),
    ],
)
def test_a_step_of_known_length_is_counted_exactly(tmp_path, target, loop):
    folder = copy_of(target, tmp_path)
    source = "#define paper_step paper_unused\n" + (folder / "paper.c").read_text()
    kind = ".syntax unified; .thumb_func;" if target == "cortex-m4f" else ""
    for turns, slack in ((12_345, 0), (3_000_000, 10)):  # SysTick wraps in the second.
        code = loop.format(low=turns % 65536, high=turns // 65536, turns=turns)
        step = f'__asm__(".text; .balign 4; .global paper_step; {kind} paper_step: {code}");\n'
        (folder / "paper.c").write_text(source + step)
        ran = run_on_target(folder, first_steps(folder, 3))
        assert ran.instructions.tolist() == pytest.approx([2 * turns + 3] * 3, abs=slack)
        if target == "cortex-m4f":  # Each turn takes a branch, the last one the return.
            by_the_manual = [2 * turns + 3 + refill * turns for refill in (1, 3)]
            assert np.abs(ran.cycles - by_the_manual).max() <= 3 * slack


def test_vectors_too_long_for_flash_give_the_same_results(monkeypatch):
    folder = cross_built("cortex-m4f")
    flight = first_steps(folder, 50)
    linked = run_on_target(folder, flight)
    monkeypatch.setattr(selftest, "_MOST_BYTES_IN_FLASH", 0)
    streamed = run_on_target(folder, flight)
    assert len(streamed.outputs) == len(flight)
    assert np.array_equal(np.concatenate(streamed.outputs), np.concatenate(linked.outputs))
    assert streamed.instructions.tolist() == linked.instructions.tolist()


def test_a_fault_on_the_target_is_found_and_named(tmp_path):
    folder = copy_of("cortex-m4f", tmp_path)
    trap = "#ifdef __arm__\n#define paper_track(...) (__builtin_trap(), 0.0f)\n#endif\n"
    declared = '#include "../paper_tracker.h"\n'
    edit(folder / "selftest" / "paper_probe_blocks.h", {declared: declared + trap})
    found = {c["name"]: c for c in kitegen_json("verify", folder, status=1)["checks"]}
    assert "the processor faulted" in found["tracker"]["note"]
    assert found["weights"]["passed"]


def test_the_selftest_judges_by_itself_on_a_small_board(tmp_path):
    """An STM32F405 as QEMU models it, held to 768 KiB of flash and 96 KiB of RAM."""
    require("cortex-m4f")
    board = "qemu-system-arm -machine netduinoplus2 -semihosting -display none -kernel"
    (tmp_path / "board.toml").write_text(f"""
        base = "cortex-m4f"
        clock_hz = 1_000_000
        run = "{board} {{program}}"
        memory = {{flash_origin = 0x0800_0000, flash_size = 0xC_0000, ram_size = 0x1_8000}}
    """)
    folder, program = tmp_path / "out", tmp_path / "selftest.elf"
    kitegen("build", "paper", "--target", tmp_path / "board.toml", "-o", folder)
    (tmp_path / "board.toml").unlink()
    verified = kitegen("verify", folder)
    assert "agrees with the reference on board" in verified.stdout
    assert "the longest step that ran misses its deadline" in verified.stderr

    def verdict():
        kitegen("verify", folder, "--selftest", program)
        done = subprocess.run(
            [*board.split(), program], capture_output=True, text=True, timeout=100
        )
        return done.returncode, [" ".join(line.split()) for line in done.stdout.splitlines()]

    status, lines = verdict()
    assert (status, lines[-1]) == (0, "self-test PASSED")
    edit(folder / "paper_model.h", {"{1.0f, 2.0f,": "{1.0f, 2.01f,"})
    status, lines = verdict()
    assert (status, lines[-1]) == (1, "self-test FAILED")
    assert {"weights 1 cases FAILED", "defaults 1 cases ok"} <= set(lines)


@pytest.mark.parametrize(
    ("preset", "target", "modes"),
    [
        *(("paper", target, "") for target in ("cortex-m4f", "cortex-m33", "riscv32")),
        ("autopilot", "cortex-m4f", "acquiring figure park dive figure"),
        ("pumping", "cortex-m4f", "acquiring figure( retract( dive)? figure)+ park dive figure"),
    ],
)
def test_the_example_firmware_flies_every_order_on_time(tmp_path, preset, target, modes):
    firmware = copy_of(target, tmp_path, preset) / "firmware"
    *lines, last = run(tool("make"), "--silent", "run", cwd=firmware, timeout=100).splitlines()
    track = dict(zip(lines[0].split(","), np.loadtxt(lines[1:], delimiter=",").T, strict=True))
    assert last == f"# {50 * len(track['time_s'])} steps, 0 with a fault, 0 late"
    assert np.diff(track["time_s"]) == pytest.approx(0.5)
    assert re.fullmatch(modes, " ".join(line[2:] for line in lines if line.startswith("#")))
    if preset == "pumping":
        assert track["reel_speed_m_s"].min() < -1 and track["reel_speed_m_s"].max() > 0.5
        assert track["depower"].max() > 0.5
        assert 75 < track["line_length_m"].min() < 85 and track["line_length_m"].max() < 131
    else:
        assert np.ptp(track["phi_rad"][:60]) == pytest.approx(0.9, abs=0.3)
        assert np.abs(track["theta_rad"][:60] - 0.55).max() < 0.25
