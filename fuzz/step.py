"""Fuzzes a build's step function under the address and undefined-behaviour sanitizers.

    python fuzz/step.py robust standalone single -max_total_time=600
    python fuzz/step.py pumping standalone single -max_total_time=600
    python fuzz/step.py tests/specs/three_inputs.py standalone single -max_total_time=600

Further arguments go to libFuzzer. It needs clang and its runtime (Debian: libclang-rt-dev).
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import msgspec

from kitegen.compiler import build_problem
from kitegen.contract.modes import FlightMode
from kitegen.ir.options import Options
from kitegen.spec import load_problem

FLAGS = [
    "-std=c99",
    "-g",
    "-O2",
    "-fsanitize=fuzzer,address,undefined",
    "-fno-sanitize-recover=all",
    "-fno-sanitize-coverage=trace-cmp",
]


def main(spec: str, backend: Any, precision: Any, *fuzzer_options: str) -> int:
    problem = msgspec.structs.replace(load_problem(spec), name="kite")
    with tempfile.TemporaryDirectory(prefix="kitegen-") as folder:
        recipe = build_problem(problem, Path(folder), Options(backend, precision, "host")).recipe
        target, program = Path(__file__).resolve().with_suffix(".c"), Path(folder, "fuzzer")
        sources = [str(target), *recipe.sources, *recipe.foreign_sources, *recipe.libraries]
        includes = ["-I.", *(f"-isystem{path}" for path in recipe.include_folders)]
        link = ["-lm", "-Wl,-rpath,$ORIGIN/acados/lib", "-o", str(program)]
        defines = {
            "PUMPS": int(FlightMode.PUMP in problem.orders),
            "WINCH": int(problem.has_winch),
            "WINDS": int(problem.path_winds),
            "READINGS": ",".join(repr(float(reading.nominal)) for reading in problem.readings),
        }
        flags = [*FLAGS, *(f"-DFUZZ_{name}={value}" for name, value in defines.items())]
        subprocess.run(["clang", *flags, *includes, *sources, *link], cwd=folder, check=True)
        return subprocess.call([program, "-max_len=96", "-len_control=0", *fuzzer_options])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
