"""Cross builds: their libraries, their resources, and users' own targets."""

import json
import re
import shutil
import sys
from pathlib import Path

import pytest
from msgspec.structs import replace

import kitegen as kg
from kitegen.targets import cycles, disassembly
from kitegen.targets.catalog import CROSS_TARGETS, find_target
from kitegen.targets.stack import CallGraph, UnboundedError, arm, riscv

from cross_support import copy_of, cross_built
from support import STRICT, contents, kitegen, kitegen_json, library_sources, run, spec_with, tool

M4 = CROSS_TARGETS["cortex-m4f"]
M0_PLUS = replace(M4, name="m0", flags=("-mcpu=cortex-m0plus", "-mthumb", "-mfloat-abi=soft"))
# picolibc's own linker script allows too little for a whole controller.
RISCV = CROSS_TARGETS["riscv32"]
RISCV = replace(RISCV, flags=(*RISCV.flags, "-Wl,--defsym=__flash_size=1M,--no-gc-sections"))
PROCESSORS = CROSS_TARGETS | {"cortex-m0plus": M0_PLUS, "riscv32": RISCV}


def resources(folder):
    return json.loads((folder / "resources.json").read_text())


def with_budget(folder, budget):
    return spec_with(
        folder, {"sample_time=0.01,": f"sample_time=0.01, budget=kg.Budget({budget}),"}
    )


def test_the_papers_controller_fits_a_cortex_m4f():
    taken = resources(cross_built("cortex-m4f"))
    assert 0 < taken["flash_own"] < taken["flash"] <= 48 * 1024
    assert taken["state"] <= 64 * 1024
    assert 0 < taken["stacks"]["step"]["size"] <= taken["stack"] <= 4 * 1024
    assert taken["globals_own"] == 0


def test_cortex_m4f_code_has_no_globals_heap_stdio_or_doubles(tmp_path):
    library = cross_built("cortex-m4f") / "libpaper.a"
    whole = ["-Wl,--whole-archive", library, "-Wl,--no-whole-archive"]

    def symbols(*libraries):
        run(M4.compiler, *M4.flags, "-nostdlib", "-r", *whole, *libraries, "-o", tmp_path / "all.o")
        return [
            line.split()[-2:] for line in run("arm-none-eabi-nm", tmp_path / "all.o").splitlines()
        ]

    own = symbols()
    assert {kind for kind, _ in own} <= set("UTtRr")
    allowed = (
        r"mem(cpy|move|set)|__aeabi_u?ldivmod|(a?(sin|cos|tan)|atan2|sqrt|floor|ceil|exp|log)f"
    )
    assert [name for kind, name in own if kind == "U" and not re.fullmatch(allowed, name)] == []
    # Nor may what it calls bring any in.
    forbidden = r"__aeabi_(c?d\w+|\w+2d)|\w*(alloc|sbrk|printf|(?<!in)puts|write)(_r)?"
    brought = [name for kind, name in symbols("-lm", "-lc") if [kind, name] not in own]
    assert [name for name in brought if re.fullmatch(forbidden, name)] == []


def test_the_report_sees_what_the_code_takes(tmp_path, monkeypatch):
    """A step that is made to take more shows as just that much more."""
    from kitegen import compiler

    before, generate = resources(cross_built("cortex-m4f")), compiler.generate

    def burdened(*arguments):
        generated = generate(*arguments)
        generated.files["paper.c"] = (
            b"#define paper_step paper_inner\n" + generated.files["paper.c"]
        )
        generated.files["paper.c"] += b"""
            #undef paper_step
            static volatile char scratch[300];
            static const char table[5000] = {1};
            void paper_step(paper_controller *c, const paper_input *in, paper_output *out) {
                volatile char frame[2000];
                frame[out->iterations] = scratch[out->iterations] + table[out->path_index];
                paper_inner(c, in, out);
                scratch[0] = frame[0];
            }"""
        return generated

    monkeypatch.setattr(compiler, "generate", burdened)
    after = kitegen_json("build", "paper", "--target", "cortex-m4f", "-o", tmp_path)["resources"]
    assert after["globals_own"] == 300
    assert 5000 < after["flash_own"] - before["flash_own"] < 5200
    assert 2000 <= after["stacks"]["step"]["size"] - before["stacks"]["step"]["size"] < 2040
    assert after["stacks"]["init"] == before["stacks"]["init"]


@pytest.mark.parametrize("target", PROCESSORS)
def test_the_stack_bound_agrees_with_the_compilers_frames(tmp_path, target):
    compiler = [tool(PROCESSORS[target].compiler), *PROCESSORS[target].flags, "-O2"]
    (tmp_path / "calls.c").write_text("""
        #define KEPT __attribute__((noipa))
        KEPT int leaf(int i) { volatile char a[70000]; return a[i]; }
        KEPT float middle(int i, float x) { volatile char a[5000]; return x * leaf(a[i]) + x; }
        KEPT int top(int i) { return middle(i, 2) + leaf(i); }
        KEPT int tail(int i) { return top(leaf(i)); }
        KEPT int pointer(int (*f)(void)) { return f() + 1; }
        KEPT int variable(int n) { volatile char a[n]; return a[0]; }
        KEPT int cycle(volatile int *n) { return *n ? cycle(n + 1) ^ cycle(n + 2) ^ *n : 0; }
    """)
    run(*compiler, "-fstack-usage", "-c", "calls.c", cwd=tmp_path)
    run(
        *compiler,
        "-nostdlib",
        "-static",
        "-Wl,-e,top",
        "calls.o",
        "-lgcc",
        "-o",
        "calls",
        cwd=tmp_path,
    )
    frames = dict(re.findall(r"(\w+)\t(\d+)", (tmp_path / "calls.su").read_text()))
    objdump = PROCESSORS[target].compiler.replace("gcc", "objdump")
    graph = CallGraph(run(objdump, "-d", "--no-show-raw-insn", "calls", cwd=tmp_path))
    chain = ("top", "middle", "leaf")
    assert graph.depth("top").chain == chain
    assert graph.depth("top").size == sum(int(frames[f]) for f in chain)
    kept = int(frames["tail"]) if target == "cortex-m0plus" else 0  # Thumb-1 has no tail calls.
    assert graph.depth("tail").size == graph.depth("top").size + kept
    for name, reason in {"pointer": "pointer", "variable": "variable", "cycle": "recurs"}.items():
        with pytest.raises(UnboundedError, match=reason):
            graph.depth(name)


@pytest.mark.parametrize("target", PROCESSORS)
def test_each_frame_of_a_controller_is_the_compilers(tmp_path, target):
    folder, gcc = cross_built("cortex-m4f", "pumping"), tool(PROCESSORS[target].compiler)
    compiler = [gcc, *PROCESSORS[target].flags, "-O1", "-fno-math-errno", "-no-pie"]
    (tmp_path / "all.c").write_text("".join(f'#include "{c}"\n' for c in library_sources(folder)))
    run(*compiler, "-fstack-usage", "-c", "all.c", cwd=tmp_path)
    run(*compiler, "-nostartfiles", "-Wl,-e0", "all.o", "-lm", "-o", "all", cwd=tmp_path)
    objdump = PROCESSORS[target].compiler.replace("gcc", "objdump")
    listing = run(objdump, "-d", "--no-show-raw-insn", "all", cwd=tmp_path)
    theirs = dict(re.findall(r":(\w+)\t(\d+)", (tmp_path / "all.su").read_text()))
    frame_of = (riscv if target == "riscv32" else arm).frame_of
    ours = {f.name: frame_of(f) for f in disassembly.parse(listing) if f.name in theirs}
    assert len(ours) > 100 and max(ours.values()) > 600  # Thumb-1 subtracts at most 508 at once.
    # GCC leaves out the registers that a function spills to join a struct passed by value.
    assert {
        name: ours[name] for name in ours if not 0 <= ours[name] - int(theirs[name]) <= 16
    } == {}
    assert sum(ours[name] != int(theirs[name]) for name in ours) < 5
    assert CallGraph(listing).depth("pumping_step").size > ours["pumping_step"]


def test_instructions_cost_what_arms_manual_says(tmp_path):
    costs = {
        "push {r4-r7, lr}": (6, 6),
        "vpush {d8-d9}": (5, 5),
        "vldmia r0!, {s0-s2}": (4, 4),
        "ldrd r0, r1, [r2]": (3, 3),
        "ldr r0, [r1]": (1, 2),
        "sdiv r0, r0, r1": (2, 12),
        "vfma.f32 s0, s1, s2": (3, 4),
        "vdiv.f32 s0, s1, s2": (14, 15),
        "it gt": (0, 1),
        "vsqrtgt.f32 s0, s1": (1, 15),
        "vmls.f32 s0, s1, s2": (3, 4),
        "muls r0, r1": (1, 1),
        "pop {r4, pc}": (3, 3),
    }
    (tmp_path / "f.s").write_text("\n".join([".syntax unified", ".thumb", "f:", *costs, ""]))
    run(tool(M4.compiler), *M4.flags, "-c", "f.s", cwd=tmp_path)
    listing = run("arm-none-eabi-objdump", "-d", "--no-show-raw-insn", tmp_path / "f.o")
    table = cycles.cost_table(cycles.core_of(M4), disassembly.parse(listing), "f", "f")
    rows = [line.split()[1:] for line in table.splitlines()[1:]]
    assert [tuple(int(x) / cycles.PARTS for x in row) for row in rows] == list(costs.values())
    assert cycles.core_of(replace(M4, flags=("-mcpu=cortex-m4", "-mcpu=cortex-m55"))) is None


def test_a_target_with_link_time_optimisation_is_measured_whole(tmp_path):
    plain = resources(cross_built("cortex-m4f"))
    flags = json.dumps([*M4.flags, "-flto", "-O1"])
    (tmp_path / "lto.toml").write_text(f'base = "cortex-m4f"\nflags = {flags}\n')
    arguments = ("build", "paper", "--target", tmp_path / "lto.toml", "-o", tmp_path / "out")
    done = kitegen(*arguments, env={"CFLAGS": "-O2"})
    assert "CFLAGS is for the host" in done.stderr
    taken = resources(tmp_path / "out")
    assert taken["state"] == plain["state"] and taken["stack"] > 500
    assert "memcpy" in taken["external"] and taken["not_counted"] == []


def test_a_build_over_budget_fails_and_changes_nothing(tmp_path):
    folder = copy_of("cortex-m4f", tmp_path)
    before, taken = contents(folder), resources(folder)

    def build(slack, status):
        budget = ", ".join(f"{key}={taken[key] + slack}" for key in ("flash", "state", "stack"))
        arguments = (with_budget(tmp_path, budget), "--target", "cortex-m4f", "-o", folder)
        return kitegen_json("build", *arguments, status=status)

    assert [text.split()[0] for text in build(-1, 1)["over_budget"]] == ["flash", "state", "stack"]
    assert contents(folder) == before
    assert build(0, 0)["resources"] == taken


@pytest.mark.parametrize("target", ["cortex-m4f", "aarch64-linux"])
def test_the_same_spec_gives_the_same_archive(tmp_path, target):
    expected, folder = contents(cross_built(target)), tmp_path / "it's a $folder; [1]"
    text = kitegen("build", "paper", "--target", target, "--backend", "standalone", "-o", folder)
    assert contents(folder) == expected
    assert expected["libpaper.a"].startswith(b"!<arch>")
    assert f"{resources(folder)['state']:,}" in text.stdout


def test_a_cross_build_loads_on_the_host_and_gives_way_to_a_host_build(built, tmp_path):
    folder = copy_of("cortex-m4f", tmp_path)
    host = kg.load(built(precision="single"))
    assert kg.load(folder).step(0.5, 0.1, 90, 1) == host.step(0.5, 0.1, 90, 1)
    kg.build("paper", folder, backend="standalone")
    assert contents(folder) == contents(built())


def test_the_programs_compile_without_a_warning(tmp_path):
    folder = cross_built("cortex-m4f")
    sources = [folder / "selftest" / "paper_selftest.c", *folder.glob("firmware/*.c")]
    for switches in ([], ["SYSTICK", "PAINT", "TRACE", "FILE"]):
        defines = [f"-DPAPER_SELFTEST_{switch}" for switch in switches]
        run(M4.compiler, *M4.flags, *STRICT, "-O1", *defines, "-c", *sources, cwd=tmp_path)


def test_a_users_cmake_project_cross_compiles_it_into_cpp_firmware(tmp_path):
    folder = cross_built("cortex-m4f")
    shutil.copy(folder / "firmware" / "startup.c", tmp_path)
    shutil.copy(folder / "firmware" / "board.ld", tmp_path)
    (tmp_path / "main.cpp").write_text("""
        #include "paper.h"
        extern "C" void SysTick_Handler() {}
        int main() { static paper_controller c; return paper_init(&c) == PAPER_OK ? 42 : 1; }
    """)
    (tmp_path / "CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.16)
        project(mine C CXX)
        add_subdirectory("{folder}" kite)
        add_executable(mine main.cpp startup.c)
        set_target_properties(mine PROPERTIES LINKER_LANGUAGE C)
        target_link_libraries(mine paper::paper -nostartfiles -T../board.ld --specs=rdimon.specs)
    """)
    flags = " ".join([*M4.flags, "-fno-exceptions"])
    settings = {"SYSTEM_NAME": "Generic", "TRY_COMPILE_TARGET_TYPE": "STATIC_LIBRARY"}
    for language in ("C", "CXX"):
        settings |= {f"{language}_COMPILER": M4.compiler, f"{language}_FLAGS": flags}
    defines = [f"-DCMAKE_{name}={value}" for name, value in settings.items()]
    run(tool("cmake"), "-S", tmp_path, "-B", tmp_path / "build", *defines)
    run("cmake", "--build", tmp_path / "build")
    run("sh", "-c", '"$@"; test $? = 42', "sh", *M4.command("build/mine"), cwd=tmp_path, timeout=60)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_target_file_is_read(tmp_path, encoding):
    text = """# Für das Board
        base = "cortex-m7"
        compiler = "tools/my-gcc"
        flags = "-mcpu=cortex-m33 '-DNAME=a b'"
        [memory]
        flash_origin = 0x0800_0000
    """
    (tmp_path / "my board.toml").write_text(text, encoding, newline="\r\n")
    target = find_target(tmp_path / "my board.toml")
    assert (target.name, target.flags) == ("my-board", ("-mcpu=cortex-m33", "-DNAME=a b"))
    assert target.compiler == str(tmp_path / "tools" / "my-gcc")
    assert (target.memory.flash_origin, target.run) == (0x0800_0000, CROSS_TARGETS["cortex-m7"].run)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the key compiler is missing"),
        ("compiler = ", "line 1"),
        ('compilr = "gcc"', "did you mean 'compiler'"),
        ('base = "cortex-m4"', "did you mean 'cortex-m4f'"),
        ('base = "cortex-m7"\nflags = 3', "flags = 3: it must be a list"),
        ('base = "cortex-m7"\nflags = "-DA=\'b"', "it ends within a quote"),
        ('base = "cortex-m7"\nname = "my board"', "'my board': start with a letter or a digit"),
        ('base = "cortex-m7"\nprecision = "float"', "choose from double, single"),
        ('base = "cortex-m7"\nclock_hz = 1.5e8', "it must be a whole number"),
        ('compiler = ""', "it must be text in quotes of at least 1 character"),
        ('compiler = "Werkzeuge für ARM/gcc"', "compiler holds a character in a legacy code page"),
        ('base = "cortex-m7"\nrun = ["qemu"]', "{program}"),
        ('base = "cortex-m7"\nname = "host"', "built in"),
        ('base = "cortex-m7"\n[memory]\nram_size = -1', "ram_size"),
        ('compiler = "C:\\tools\\bin"', "backslash"),
        ("format_version = 2\nnovelty = 1", "newer kitegen"),
        ('compiler = "no-such-gcc"', "no-such-gcc, the compiler for board, was not found"),
    ],
)
def test_a_bad_target_file_is_named(tmp_path, text, message):
    (tmp_path / "board.toml").write_text(text + "\n", "cp1252")
    arguments = ("paper", "--target", tmp_path / "board.toml", "-o", tmp_path / "out")
    assert message in kitegen("build", *arguments, status=2).stderr
    assert not (tmp_path / "out").exists()


def test_a_missing_tool_names_its_package(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "ziglang", None)
    folder, empty = cross_built("cortex-m4f"), {"PATH": str(tmp_path), "CC": ""}
    for target, package in (("cortex-m7", "gcc-arm-none-eabi"), ("aarch64-linux", "gcc-aarch64")):
        failed = kitegen("build", "paper", "--target", target, "-o", tmp_path, status=2, env=empty)
        assert f"apt install {package}" in failed.stderr
    for program in Path(tool("arm-none-eabi-ar")).parent.glob("arm-none-eabi-*"):
        (tmp_path / program.name).symlink_to(program)
    assert "apt install qemu-system-arm" in kitegen("verify", folder, status=2, env=empty).stderr

    advice = kitegen("doctor", env=empty).stdout.splitlines()[-1].split()
    assert {"gcc", "qemu-system-arm", "qemu-user", "gcc-aarch64-linux-gnu"} <= set(advice)
    assert "gcc-arm-none-eabi" not in advice
    kitegen("doctor", "--target", "cortex-m4f", status=1, env=empty)
    assert kitegen_json("doctor", "--target", "cortex-m4f")["ready"]
