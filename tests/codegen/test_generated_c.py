import re

import numpy as np
import pytest

import kitegen as kg

from support import STRICT, library_sources, run, spec_with, tool


@pytest.mark.parametrize("compiler", ["gcc -O0", "gcc -Os", "gcc -O2", "gcc -O3", "clang -O2"])
@pytest.mark.parametrize(
    ("preset", "precision"), [("paper", "double"), ("robust", "single"), ("autopilot", "single")]
)
def test_strict_warnings(built, tmp_path, compiler, preset, precision):
    compiler, level = compiler.split()
    folder = built(preset, precision=precision)
    sources = [*library_sources(folder), *folder.glob("selftest/*.c")]
    extra = ["-Wshadow", "-Wdouble-promotion", "-Wmissing-prototypes", "-Wvla", "-Wundef", level]
    run(tool(compiler), *STRICT, *extra, "-c", *sources, cwd=tmp_path)
    run(tool(compiler), *STRICT, "-c", folder / "main.c", cwd=tmp_path)


def test_strict_warnings_in_our_part_of_the_acados_backend(built, tmp_path):
    folder = built("min_height", "acados")
    includes = ["solver", "include", "include/blasfeo/include", "include/hpipm/include"]
    flags = [f"-isystem{folder}/acados/{include}" for include in includes]
    run(tool("gcc"), *STRICT, "-O2", *flags, "-c", *library_sources(folder), cwd=tmp_path)


@pytest.mark.parametrize("preset", ["paper", "autopilot"])
@pytest.mark.parametrize(("precision", "suffix"), [("double", ""), ("single", "f")])
def test_object_code_needs_only_libm_and_owns_no_state(built, tmp_path, precision, suffix, preset):
    folder = built(preset, precision=precision)
    flags = ["-std=c99", "-O2", "-fno-pic", "-fno-stack-protector", "-nostdlib", "-r"]
    run(tool("gcc"), *flags, *library_sources(folder), "-o", tmp_path / "all.o")
    symbols = [line.split()[-2:] for line in run("nm", tmp_path / "all.o").splitlines()]
    libm = {name + suffix for name in ("sin", "cos", "sincos", "floor", "ceil", "sqrt", "atan2")}
    assert {name for kind, name in symbols if kind == "U"} <= libm | {"memcpy", "memmove", "memset"}
    assert {kind for kind, _ in symbols} <= set("UTtRr")
    assert all(name.startswith(f"{preset}_") for kind, name in symbols if kind in "TR")
    headers = "".join(path.read_text() for path in folder.glob("*.h"))
    assert all(
        name.startswith(f"{preset.upper()}_") for name in re.findall(r"#define (\w+)", headers)
    )


def test_the_example_flies_a_figure(built, backend, tmp_path):
    run(tool("cmake"), "-S", built("paper", backend), "-B", tmp_path)
    run("cmake", "--build", tmp_path, "--parallel", 2)
    track = np.loadtxt(run(tmp_path / "paper_example").splitlines()[1:], delimiter=",")
    assert np.ptp(track[:, 2]) == pytest.approx(0.9, abs=0.3)
    assert np.abs(track[:, 1] - 0.55).max() < 0.25


def test_two_controllers_link_into_one_cpp_program(built, backend, tmp_path):
    names = ("paper", "constant_speed")
    (tmp_path / "CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.16)
        project(both CXX)
        add_subdirectory("{built(names[0], backend)}" first)
        add_subdirectory("{built(names[1], backend)}" second)
        add_executable(both both.cpp)
        target_compile_options(both PRIVATE -Wall -Wextra -Wpedantic -Werror)
        target_link_libraries(both paper::paper constant_speed::constant_speed)
    """)
    steps = "".join(
        f"""
        static {name}_controller {name};
        {name}_init(&{name});
        {name}_input {name}_in = {{}};
        {name}_in.theta = 0.5, {name}_in.phi = 0.1, {name}_in.line_length = 90;
        {name}_in.heading = 1, {name}_in.has_heading = true;
        {name}_output {name}_out;
        {name}_step(&{name}, &{name}_in, &{name}_out);
        std::printf("%.17g %.17g ", {name}_out.steering, {name}_out.predicted_phi);"""
        for name in names
    )
    includes = "".join(f'#include "{name}.h"\n' for name in names)
    (tmp_path / "both.cpp").write_text(f"#include <cstdio>\n{includes}int main() {{{steps}}}\n")
    run(tool("cmake"), "-S", tmp_path, "-B", tmp_path / "build")
    run("cmake", "--build", tmp_path / "build", "--parallel", 2)
    alone = [kg.load(built(name, backend)).step(0.5, 0.1, 90, 1) for name in names]
    expected = [value for out in alone for value in (out.steering, out.predicted[1])]
    assert list(map(float, run(tmp_path / "build" / "both").split())) == pytest.approx(expected)


def test_a_specs_text_stays_in_its_comment(tmp_path):
    hostile = r"*/ #error \n#error /*/ ??/\n kg_real {{ 1 }} µ\\"
    kg.build(
        spec_with(tmp_path, {'unit="rad/s"': f'unit="{hostile}"'}), tmp_path, backend="standalone"
    )
    run(tool("gcc"), *STRICT, "-fsyntax-only", tmp_path / "main.c")
    assert "kg_real {{ 1 }} µ" in (tmp_path / "paper.h").read_text(encoding="utf-8")
    assert kg.load(tmp_path).step(0.5, 0, 90, 0).ok


def test_the_single_precision_sine_and_cosine(built, tmp_path):
    (tmp_path / "test.c").write_text("""
        #include <stdio.h>
        #include "paper_trig.c"
        int main(void) {
            double worst = 0;
            for (int i = -2000000; i <= 2000000; i++) {
                const float x = (float)i * (i % 2 ? 4e-6f : 6e-4f);
                worst = fmax(worst, fmax(fabs(paper_sin(x) - sin(x)), fabs(paper_cos(x) - cos(x))));
            }
            printf("%g %f %f", worst, paper_sin(NAN), paper_cos(INFINITY));
        }
    """)
    run(tool("gcc"), "-O2", "-I", built(precision="single"), "test.c", "-lm", cwd=tmp_path)
    worst, *undefined = map(float, run(tmp_path / "a.out").split())
    assert worst < 2e-7
    assert np.isnan(undefined).all()
