"""Compiles a build together with the C that times it."""

import math
import re
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kitegen.bindings.library import Library, open_compiled
from kitegen.codegen import render
from kitegen.codegen.blocks import specialised
from kitegen.codegen.budget import Processor
from kitegen.codegen.prefix import prefixed
from kitegen.codegen.recipe import Generated
from kitegen.codegen.schemes import features_of
from kitegen.compiler import generate, manifest_of
from kitegen.interface import Array
from kitegen.ir.options import Options
from kitegen.ir.problem import Problem

SOURCES = Path(__file__).with_name("c")
TIMING = ("kg_bench.h", "kg_timing.c")

_FOR_PYTHON = re.compile(r"/\* ---- For Python ---- \*/(.*?)/\* ---- End ---- \*/", re.DOTALL)


@dataclass(frozen=True)
class Pass:
    """One pass of a solver over some problems."""

    microseconds: Array  # Each includes the cost of one reading of the clock.
    commands: Array  # A row for each problem, with one input's commands after the other's.
    iterations: NDArray[np.int_]
    statuses: NDArray[np.int_]


def compile_timed(
    problem: Problem,
    options: Options,
    files: Sequence[str] = TIMING,
    edit: Callable[[Path], None] = lambda folder: None,
    foreign: Generated | None = None,
) -> Library:
    """`edit` may change the folder of sources first. `foreign` is compiled in as a backend's is."""
    if foreign:
        generated = render.generate(problem, options, foreign, Processor())
    else:
        generated = generate(problem, options)
    manifest = manifest_of(problem, options, generated)
    features = features_of(problem)
    texts = {file: specialised((SOURCES / file).read_text("utf-8"), features) for file in files}
    ours = {prefixed(f, problem.name): prefixed(text, problem.name) for f, text in texts.items()}
    declarations = prefixed(
        f"#define KG_PLAN_LENGTH {math.prod(problem.plan_shape)}\n", problem.name
    )
    declarations += "".join(part for text in ours.values() for part in _FOR_PYTHON.findall(text))
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        folder = Path(scratch)
        for file, content in (generated.files | {f: t.encode() for f, t in ours.items()}).items():
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            (folder / file).write_bytes(content)
        edit(folder)
        return open_compiled(folder, manifest, [f for f in ours if f.endswith(".c")], declarations)


def time_requests(c: Library, rows: Array, call: Callable[[Any, Any, int, Any], object]) -> Pass:
    """Makes `call(guidance, requests, count, results)`, with rows from `Request.flatten`."""
    count = len(rows)
    requests, results = c.new("guidance_request[]", count), c.new("timed[]", count)
    real = np.dtype(f"f{c.ffi.sizeof(c.new('real[1]'))}")
    np.frombuffer(c.ffi.buffer(requests), real)[:] = rows.ravel()
    guidance = c.new("guidance *")
    c.guidance_init(guidance)
    try:
        call(guidance, requests, count, results)
    finally:
        c.guidance_free(guidance)
    fields = [
        ("commands", real, (len(results[0].commands),)),
        ("elapsed_ns", np.int64),
        ("iterations", np.intc),
        ("status", np.uint32),
    ]
    table = np.frombuffer(c.ffi.buffer(results), np.dtype(fields, align=True))
    return Pass(
        microseconds=table["elapsed_ns"] / 1000,
        commands=table["commands"].astype(float),
        iterations=table["iterations"].astype(int),
        statuses=table["status"].astype(int),
    )


def time_solves(c: Library, rows: Array, warm: bool = False) -> Pass:
    """The build's own solver."""
    return time_requests(
        c, rows, lambda state, given, count, out: c.time_solves(state, given, count, warm, out)
    )


def clock_microseconds(c: Library) -> float:
    """What a reading of the clock adds to a time: the least of several, like the times."""
    elapsed_ns = np.zeros((5, 1000), np.int64)
    c.time_nothing(elapsed_ns.size, c.ffi.from_buffer("int64_t[]", elapsed_ns))
    return float(np.median(elapsed_ns.min(axis=0))) / 1000
