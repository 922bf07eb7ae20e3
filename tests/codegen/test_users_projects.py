"""A build in its user's surroundings: their CMake project, their compiler, their checkout."""

import os
import shutil
import subprocess
import sys
import warnings
import zipfile

import pytest

import kitegen as kg
from kitegen import shell
from kitegen.folder.manifest import read_manifest
from kitegen.sim.results import Build

from support import contents, kitegen, kitegen_json, run, tool

NAMES = ("paper", "constant_speed")


def cmake(source, build, *settings):
    """Configures without a warning, and builds."""
    command = [tool("cmake"), "-S", source, "-B", build, "-DCMAKE_UNITY_BUILD=ON", *settings]
    configured = subprocess.run(command, capture_output=True, text=True)
    assert (configured.returncode, configured.stderr) == (0, "")
    run("cmake", "--build", build)


def project(folder, body, **files):
    folder.mkdir()
    head = "cmake_minimum_required(VERSION 3.16)\nproject(mine C)\n"
    (folder / "CMakeLists.txt").write_text(head + body)
    for stem, text in files.items():
        (folder / f"{stem}.c").write_text(text)
    return folder


def test_a_shared_library_of_two_controllers_is_installed_and_found(built, backend, tmp_path):
    folders = [shutil.copytree(built(name, backend), tmp_path / name) for name in NAMES]
    steer = "".join(
        f"""#include "{name}.h"
        double steer_{name}(void) {{
            static {name}_controller c;
            const {name}_input in = {{0.5, 0.1, 90, 1, .has_heading = true}};
            {name}_output out;
            {name}_init(&c), {name}_step(&c, &in, &out);
            return out.predicted_phi;
        }}\n"""
        for name in NAMES
    )
    parent = f"""
        add_subdirectory("{folders[0]}" first)
        add_subdirectory("{folders[1]}" second)
        add_library(pilot SHARED steer.c)
        target_link_libraries(pilot PUBLIC paper::paper constant_speed::constant_speed)
        install(TARGETS pilot EXPORT pilot)
        install(EXPORT pilot FILE pilotConfig.cmake DESTINATION lib/cmake/pilot)
        export(EXPORT pilot)
    """
    cmake(project(tmp_path / "parent", parent, steer=steer), tmp_path / "parent-build")
    run("cmake", "--install", tmp_path / "parent-build", "--prefix", tmp_path / "first place")
    # Nothing may point back, and two packages may each bring their own acados.
    for folder in (*folders, tmp_path / "parent-build"):
        shutil.rmtree(folder)
    prefix = (tmp_path / "first place").rename(tmp_path / "moved place")
    other = shutil.copytree(prefix, tmp_path / "other")

    main = """#include <stdio.h>
        double steer_paper(void), steer_constant_speed(void);
        int main(void) { printf("%.17g %.17g", steer_paper(), steer_constant_speed()); }
    """
    user = f"""
        find_package(paper REQUIRED PATHS "{prefix}")
        find_package(constant_speed REQUIRED PATHS "{other}")
        find_package(pilot REQUIRED PATHS "{prefix}")
        add_executable(direct main.c steer.c)
        target_link_libraries(direct paper::paper constant_speed::constant_speed)
        add_executable(shared main.c)
        target_link_libraries(shared pilot)
        target_link_options(shared PRIVATE -Wl,--disable-new-dtags)
    """
    cmake(project(tmp_path / "user", user, main=main, steer=steer), tmp_path / "user-build")
    alone = [kg.load(built(name, backend)).step(0.5, 0.1, 90, 1).predicted[1] for name in NAMES]
    for program in ("direct", "shared"):
        printed = run(tmp_path / "user-build" / program)
        assert list(map(float, printed.split())) == pytest.approx(alone)
    assert (prefix / "share/doc/paper/licenses/hpipm.txt").is_file() == (backend == "acados")


def test_cflags_reach_the_compiler_and_the_linker(tmp_path, monkeypatch):
    arguments = ("build", "paper", "--backend", "standalone", "-o", tmp_path)
    monkeypatch.setenv("CFLAGS", "-O0 -fvisibility=hidden '-Wl,-soname,my name'")
    assert kitegen_json(*arguments)["cflags"][-1] == "-Wl,-soname,my name"
    assert b"\0my name\0" in (tmp_path / "libpaper.so").read_bytes()
    assert kg.load(tmp_path).step(0.5, 0.1, 90, 1).ok
    for flags, refusal in (("-fsyntax-only -ffast-math", "without -ffast"), ("'-O2", "quotation")):
        assert refusal in kitegen(*arguments, status=2, env={"CFLAGS": flags}).stderr


def test_a_checkout_with_crlf_is_not_edited(built, backend, tmp_path):
    original = built("paper", backend)
    folder = shutil.copytree(original, tmp_path / "checkout")
    for file, content in contents(folder).items():
        if b"\0" not in content:  # As git tells text.
            swap = (b"\r\n", b"\n") if b"\r\n" in content else (b"\n", b"\r\n")
            (folder / file).write_bytes(content.replace(*swap))
    assert read_manifest(folder).edited_files(folder) == []
    assert Build.read(folder).digest == Build.read(original).digest
    with warnings.catch_warnings():
        warnings.simplefilter("error", kg.KitegenWarning)
        assert kg.load(folder).step(0.5, 0.1, 90, 1) == kg.load(original).step(0.5, 0.1, 90, 1)
        if backend == "standalone":
            kg.build(folder)
            assert contents(folder) == contents(original)
    with (folder / "paper.c").open("ab") as source:
        source.write(b"\r\n")
    assert read_manifest(folder).edited_files(folder) == ["paper.c"]


def test_another_systems_library_is_passed_over(built, tmp_path):
    folder = shutil.copytree(built(), tmp_path / "from windows")
    manifest = folder / "manifest.json"
    manifest.write_text(manifest.read_text().replace("libpaper.so", "libpaper.dll"))
    (folder / "libpaper.dll").write_bytes(b"MZ")
    assert kg.load(folder).step(0.5, 0.1, 90, 1) == kg.load(built()).step(0.5, 0.1, 90, 1)


@pytest.fixture
def zig_calls(tmp_path, monkeypatch):
    """A package ziglang that notes its calls, and has gcc do the work.

    The real one takes minutes over its first link. benchmarks/wine.py runs it.
    """
    home = tmp_path / "site" / "ziglang"
    (home / "lib/libc/mingw").mkdir(parents=True)
    for file in ("__init__.py", "LICENSE", "lib/libc/mingw/COPYING"):
        (home / file).write_text(f"# {file}")
    (home / "zig").write_text(f"""#!/bin/sh
        echo "$@" >> "{home}/calls"
        until [ "$1" = -s ]; do shift; done
        PATH="{os.environ["PATH"]}" exec gcc -fPIC "$@" -O0
    """)
    (home / "zig").chmod(0o755)
    monkeypatch.syspath_prepend(home.parent)
    return lambda: (home / "calls").read_text().splitlines()


def test_without_a_compiler_that_of_the_extra_builds(zig_calls, tmp_path, monkeypatch):
    arguments = ("build", "paper", "--backend", "standalone", "-o", tmp_path / "out")
    bare = {"PATH": str(tmp_path), "CC": ""}
    kitegen(*arguments, env=bare)
    assert all(call.startswith("cc -mcpu=baseline ") for call in zig_calls())
    assert kg.load(tmp_path / "out").step(0.5, 0.1, 90, 1).ok
    assert "CC is set" in kitegen(*arguments, status=2, env=bare | {"CC": "absent"}).stderr
    monkeypatch.setitem(sys.modules, "ziglang", None)
    assert "kitegen[compiler]" in kitegen(*arguments, status=2, env=bare).stderr


def test_export_adds_a_binary_for_windows(zig_calls, built, tmp_path, monkeypatch):
    options = ("--fmu", tmp_path / "unit.fmu", "--win64")
    folder = built()
    monkeypatch.setenv("CFLAGS", "-O0 -DHOST_ONLY")
    assert kitegen_json("export", folder, *options)["platforms"][1:] == ["win64"]
    assert all("-target x86_64-windows-gnu" in call for call in zig_calls())
    assert not any("HOST_ONLY" in call or "-Wl," in call for call in zig_calls())
    held = set(zipfile.ZipFile(tmp_path / "unit.fmu").namelist())
    assert {"binaries/win64/paper.dll", "documentation/licenses/mingw-w64.txt"} <= held
    assert "standalone" in kitegen("export", built("paper", "acados"), *options, status=2).stderr
    monkeypatch.setitem(sys.modules, "ziglang", None)
    assert "kitegen[compiler]" in kitegen("export", built(), *options, status=2).stderr


def test_command_lines_are_those_of_windows_there(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    words = [r"C:\my tools\gcc.exe", r"-IC:\kite\#1"]
    assert shell.join(words) == r'"C:\my tools\gcc.exe" -IC:\kite\#1'
    assert shell.split(shell.join(words)) == words


def test_output_survives_a_code_page(tmp_path):
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    printed = run(sys.executable, "-m", "kitegen", "init", tmp_path / "風.py", env=environment)
    assert r"\u98a8.py" in printed
