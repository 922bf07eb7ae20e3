"""The whole step in a closed-loop flight, and its split by block."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kitegen.bench.harness import TIMING, compile_timed
from kitegen.bench.workloads import mismatched_kite
from kitegen.bindings.controller import CompiledController
from kitegen.bindings.library import Library
from kitegen.codegen.prefix import prefixed
from kitegen.errors import ToolError
from kitegen.interface import Array
from kitegen.ir.options import Options
from kitegen.ir.problem import Problem

# The files whose calls are timed. They must not define any of the functions below.
CASCADE = ("kg.c", "kg_adaptation.c")

# Each block, and a pattern for the functions that the cascade calls it by.
# Whatever else a step does is reported as "other".
BLOCKS = {
    "screening": r"kg_screen_input",
    "estimator": r"kg_estimator_\w+",
    "identification": r"kg_identify",
    "retuning, planning": r"kg_planner_\w+|kg_tune",
    "predictor": r"kg_look_ahead",
    "nearest point, linearising": r"kg_guidance_(find_nearest|change_path|pose)",
    "solver": r"kg_guidance_optimise",
    "tracker": r"kg_track|kg_predict_heading|kg_history_\w+",
}

_DECLARED = re.compile(r"^(?!static)\w[\w *]*?\b(\w+)\(", re.MULTILINE)


@dataclass(frozen=True)
class Split:
    """One pass, with a row for each step and a column for each block."""

    microseconds: Array  # Each call's time includes one reading of the clock.
    calls: Array


class Flight:
    """Flies once in closed loop. As the controller is deterministic, C can then replay it."""

    def __init__(self, problem: Problem, options: Options, c: Library, duration: float) -> None:
        self._c = c
        self._wrapped = compile_timed(
            problem,
            options,
            (*TIMING, "kg_blocks.h", "kg_blocks.c"),
            lambda folder: _wrap_calls(folder, problem.name),
        )
        controller = CompiledController(problem, c)
        kite = mismatched_kite(problem, controller.path)
        self._inputs, self._steering = [], []
        for _ in range(round(duration / problem.sample_time)):
            theta, phi, line_length, _ = kite.measurements()
            self._inputs.append({"theta": theta, "phi": phi, "line_length": line_length})
            self._steering.append(controller.step(theta, phi, line_length).steering)
            kite.advance(self._steering[-1])

    def time_steps(self) -> Array:
        """Microseconds for each step, with nothing wrapped."""
        elapsed_ns = np.zeros(len(self._inputs), np.int64)
        self._replay(self._c, "time_steps", elapsed_ns)
        return elapsed_ns / 1000

    def time_blocks(self) -> Split:
        tallies = np.zeros((len(self._inputs), len(BLOCKS), 2), np.int64)
        self._replay(self._wrapped, "time_blocks", tallies, len(BLOCKS))
        return Split(tallies[..., 0] / 1000, tallies[..., 1].astype(float))

    def _replay(self, c: Library, function: str, times: np.ndarray, *more: int) -> None:
        count = len(self._inputs)
        controller, outputs = c.new("controller *"), c.new("output[]", count)
        inputs, pointer = c.new("input[]", self._inputs), c.ffi.from_buffer("int64_t[]", times)
        c.init(controller)
        getattr(c, function)(controller, inputs, count, outputs, pointer, *more)
        c.free(controller)
        if not np.allclose([out.steering for out in outputs], self._steering, rtol=0, atol=1e-6):
            raise ToolError("the timed replay did not repeat the flight")


def _wrap_calls(folder: Path, name: str) -> None:
    """Turns each block's functions into timing macros, in a scratch copy of the cascade."""
    headers = [path for path in sorted(folder.glob("*.h")) if path.stem != f"{name}_blocks"]
    functions = _DECLARED.findall("".join(path.read_text("utf-8") for path in headers))
    lines = [f'#include "{path.name}"' for path in headers]
    lines.append(prefixed('#include "kg_blocks.h"', name))
    for block, pattern in enumerate(BLOCKS.values()):
        for function in filter(re.compile(prefixed(pattern, name)).fullmatch, functions):
            timed = f"{prefixed('KG_TIMED', name)}({block}, {function}(__VA_ARGS__))"
            lines.append(f"#define {function}(...) {timed}")
    for path in filter(Path.exists, (folder / prefixed(file, name) for file in CASCADE)):
        path.write_text("\n".join([*lines, path.read_text("utf-8")]), "utf-8")
