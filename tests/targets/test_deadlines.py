"""A step's time against the sample time, and the flags that a build's figures depend on."""

import json
import re
import shlex

import pytest
from msgspec.structs import replace

from kitegen.errors import KitegenWarning
from kitegen.folder.manifest import read_manifest
from kitegen.targets import emulator, resources as measuring
from kitegen.targets.catalog import CROSS_TARGETS
from kitegen.targets.cross import Toolchain
from kitegen.targets.deadline import deadline_of, overrun_seen

from cross_support import cross_built, require
from support import ROOT, STRICT, kitegen, run, tool

M4 = CROSS_TARGETS["cortex-m4f"]


def resources(folder):
    return json.loads((folder / "resources.json").read_text())


def test_a_chip_that_is_far_too_slow_is_told_so(tmp_path):
    require(M4.name)
    (tmp_path / "chip.toml").write_text("""
        base = "cortex-m4f"
        flags = "-mcpu=cortex-m0plus -mthumb -mfloat-abi=soft"
        clock_hz = 48_000_000""")
    said = kitegen("build", "paper", "--target", tmp_path / "chip.toml", "-o", tmp_path / "out")
    taken = resources(tmp_path / "out")
    overrun = taken["worst_step"]["instructions"] / 48e6 / 0.01
    assert overrun > 5 and taken["deadline"]["outcome"] == "missed"
    assert f"misses its deadline, at {overrun:.1f} times the sample time" in said.stderr
    least = taken["worst_step"]["least_budget"]  # No budget is advised that the build would refuse.
    assert f"below {least:,}" in said.stderr and "kg.Budget" not in said.stderr
    assert f"paper_init: {taken['init_instructions']:,} instructions" in said.stdout
    with_fpu = resources(cross_built(M4.name))["init_instructions"]
    assert 10 * with_fpu < taken["init_instructions"] < 100 * with_fpu


@pytest.mark.parametrize(
    ("clock", "outcome", "words"),
    [(25e6, "met", None), (24.9e6, "at risk", "may miss"), (5e6, "missed", "2.0 times")],
)
def test_the_outcome_follows_the_clock(clock, outcome, words):
    deadline = deadline_of(replace(M4, clock_hz=int(clock)), True, 100_000, 0.01)
    assert deadline.needed_clock_hz == (10e6, 25e6) and deadline.outcome == outcome
    warning = deadline.warning(least_budget=20_000)
    assert words in warning if words else warning is None
    seen = overrun_seen(int(clock), (100_000, 250_000), 0.01)
    assert {"at risk": "may miss", "missed": "misses"}[outcome] in seen if words else seen is None
    if words:  # The budget that it advises is one that fits.
        advised = int(re.search(r"instructions=([\d_]+)", warning)[1])
        assert deadline_of(replace(M4, clock_hz=int(clock)), True, advised, 0.01).outcome == "met"


@pytest.mark.parametrize("target", CROSS_TARGETS)
def test_a_built_in_target_counts_init_and_judges_no_clock(target):
    taken = resources(cross_built(target))
    assert 1e6 < taken["init_instructions"] < 10e6
    if target == "aarch64-linux":
        assert taken["deadline"] is None
    else:
        assert taken["deadline"]["outcome"] is None and taken["deadline"]["needed_clock_hz"][0] > 0


def test_a_folder_that_keeps_double_precision_is_told_of_single(tmp_path):
    require("cortex-m4f")
    kitegen("build", "paper", "--backend", "standalone", "-o", tmp_path)
    assert "--precision single" in kitegen("build", tmp_path, "--target", "cortex-m4f").output
    assert "--precision single" not in kitegen("build", tmp_path, "--precision", "single").output


def test_sizes_are_measured_with_the_link_flags(tmp_path):
    def measured(*flags):
        toolchain = Toolchain(replace(M4, link_flags=flags))
        return measuring.measure(toolchain, folder, "pumping", "libpumping.a", recipe, tmp_path)

    folder = cross_built(M4.name, "pumping")
    recipe, plain = read_manifest(folder).recipe, resources(folder)
    more = measured("-Wl,-u,qsort")
    assert more.flash_own == plain["flash_own"] and more.flash > plain["flash"] + 500
    # expf sets errno, which lies in a far smaller struct in newlib's small version.
    assert measured("--specs=nano.specs").globals_libraries < plain["globals_libraries"] / 5
    with pytest.warns(KitegenWarning, match="without link_flags.*mine.ld"):
        assert measured("-Tmine.ld").flash == plain["flash"]


@pytest.mark.parametrize(
    ("options", "level"),
    [
        ([], "-O3"),
        (["-DCMAKE_BUILD_TYPE=Debug", "-DCMAKE_C_FLAGS=-Og"], "-O3"),
        (["-DCMAKE_C_FLAGS=-Og", "-DPAPER_OPTIMIZATION="], "-Og"),
    ],
)
def test_a_users_cmake_project_keeps_our_optimisation(built, tmp_path, options, level):
    (tmp_path / "CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.16)
        project(mine C)
        add_subdirectory("{built()}" kite)
    """)
    listed = "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON"
    run(tool("cmake"), "-S", tmp_path, "-B", tmp_path / "build", listed, *options)
    commands = json.loads((tmp_path / "build/compile_commands.json").read_text())
    words = [shlex.split(each["command"]) for each in commands if "main.c" not in each["file"]]
    assert {[word for word in each if word.startswith("-O")][-1] for each in words} == {level}


def test_a_cmake_project_that_records_carries_no_saving(built, tmp_path):
    (tmp_path / "main.c").write_text("""
        #include "paper_box.h"
        static paper_box box;
        static paper_controller controller;
        static uint8_t ring[4096];
        int main(void) { return paper_box_init(&box, &controller, ring, sizeof ring) != 0; }
    """)
    (tmp_path / "CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.16)
        project(mine C)
        add_subdirectory("{built()}" kite)
        add_executable(mine main.c)
        target_link_libraries(mine paper::paper -Wl,--gc-sections)
    """)
    run(tool("cmake"), "-S", tmp_path, "-B", tmp_path / "build", "-DPAPER_OPTIMIZATION=")
    run(tool("cmake"), "--build", tmp_path / "build")
    symbols = run("nm", tmp_path / "build/mine")
    assert "paper_box_init" in symbols
    assert not re.findall(r"paper_\w*(?:save|restore|resume)", symbols)


@pytest.mark.parametrize("plugin", ["count_instructions", "weigh_instructions"])
@pytest.mark.parametrize(("oldest", "version", "fits"), [(2, 6, True), (2, 7, False)])
def test_a_qemu_with_other_callbacks_gets_no_plugin(tmp_path, plugin, oldest, version, fits):
    """The stand-in loads a plugin as QEMU does, also one that claims an older version."""
    (tmp_path / "qemu.c").write_text(f"""
        #include <dlfcn.h>
        int main(void) {{
            struct {{ char *target; int oldest, version; }} info = {{"", {oldest}, {version}}};
            void *plugin = dlopen("./plugin.so", RTLD_LAZY);
            int claimed = *(int *)dlsym(plugin, "qemu_plugin_version");
            int (*install)(long long, void *, int, void *) = dlsym(plugin, "qemu_plugin_install");
            return claimed < info.oldest || claimed > info.version || install(0, &info, 1, 0);
        }}""")
    run(tool("gcc"), "qemu.c", "-o", "qemu", "-ldl", cwd=tmp_path)
    assert bool(emulator._compile_plugin(plugin, str(tmp_path / "qemu"), tmp_path)) == fits


def test_the_manuals_rtos_task_compiles(tmp_path):
    """Against the few declarations that it uses, since Debian has no FreeRTOS."""
    page = (ROOT / "docs/firmware.md").read_text()
    (tmp_path / "sample.c").write_text(re.search(r"```c\n(.*?)```", page, re.S)[1])
    (tmp_path / "task.h").touch()
    (tmp_path / "FreeRTOS.h").write_text("""
        #include <stddef.h>
        typedef unsigned TickType_t, StackType_t, StaticTask_t;
        enum { pdFALSE, configMAX_PRIORITIES = 5, configTICK_RATE_HZ = 1000 };
        TickType_t xTaskGetTickCount(void);
        int xTaskDelayUntil(TickType_t *, TickType_t);
        void *xTaskCreateStatic(void (*)(void *), const char *, unsigned, void *, unsigned,
            StackType_t *, StaticTask_t *);
    """)
    folder = cross_built(M4.name, "pumping")
    run(M4.compiler, *M4.flags, *STRICT, f"-I{folder}", "-c", "sample.c", cwd=tmp_path)
