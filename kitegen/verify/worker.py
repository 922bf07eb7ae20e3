"""Runs test vectors through cffi in a process of its own, which broken C may crash or hang."""

import contextlib
import pickle
import signal
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from kitegen.bindings.library import Library
from kitegen.errors import KitegenError
from kitegen.folder.manifest import Manifest
from kitegen.interface import Array
from kitegen.targets import host
from kitegen.verify.probe import Vector

TIME_LIMIT = 300  # s
_MOST_OUTPUTS = 4096


def probe_source(manifest: Manifest) -> str:
    return f"selftest/{manifest.problem.name}_probe.c"


def bounds_flags() -> list[str]:
    """The flags that trap an index outside its array, as far as the compiler can.

    A trap needs no run-time library. Only GCC's strict form checks a struct's last member too.
    """
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        Path(scratch, "empty.c").write_text("typedef int nothing;\n", encoding="utf-8")
        for kind in ("bounds-strict", "bounds"):
            flags = [f"-fsanitize={kind}", "-fsanitize-undefined-trap-on-error"]
            with contextlib.suppress(host.CompileError):
                host.run_tool([*host.find_compiler(), *flags, "-c", "empty.c"], Path(scratch))
                return flags
    return []


def run_on_host(folder: Path, manifest: Manifest, vectors: list[Vector]) -> tuple[list[Array], str]:
    """The outputs of the vectors that ran, and why the others did not."""
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        binary = Path(scratch, "probe" + host.SHARED_SUFFIX)
        host.compile_shared(
            folder, manifest.recipe, binary, [probe_source(manifest)], bounds_flags()
        )
        return run_library(folder, manifest, binary, vectors)


def run_library(
    folder: Path, manifest: Manifest, binary: Path, vectors: Sequence[Vector]
) -> tuple[list[Array], str]:
    """Run the vectors through a compiled probe. Returns the same as `run_on_host`."""
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        answers = Path(scratch, "answers")
        answers.touch()
        calls = [(int(each.block), np.asarray(each.inputs, float).tolist()) for each in vectors]
        job = pickle.dumps((folder, manifest, binary, calls, answers))
        start = f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import serve; serve()"
        try:
            done = subprocess.run(
                [sys.executable, "-c", start], input=job, capture_output=True, timeout=TIME_LIMIT
            )
            said = done.stderr.decode(errors="replace").strip().splitlines()[-1:]
            failure = f"the C stopped with status {done.returncode} {''.join(said)}".strip()
            if -done.returncode in (signal.SIGILL, getattr(signal, "SIGTRAP", None)):
                failure += ": an index may have left its array"
        except subprocess.TimeoutExpired:
            failure = f"the C did not return within {TIME_LIMIT} s"
        outputs = [np.array(line.split(), float) for line in answers.read_text().splitlines()]
    return outputs, failure if len(outputs) < len(vectors) else ""


def serve() -> None:
    folder, manifest, binary, calls, answers = pickle.load(sys.stdin.buffer)
    name = manifest.problem.name
    declarations = f"""
        size_t {name}_probe_size(void);
        int {name}_probe(void *, int, const {name}_real *, {name}_real *);
    """
    try:
        c = Library(folder, manifest, binary, declarations)
    except KitegenError as error:
        sys.exit(str(error))
    bench, out = c.ffi.new("double[]", c.probe_size() // 8 + 1), c.new("real[]", _MOST_OUTPUTS)
    with answers.open("w") as file:
        for block, inputs in calls:
            count = c.probe(bench, block, c.new("real[]", inputs), out)
            file.write(" ".join(map(repr, out[0:count])) + "\n")
            file.flush()
