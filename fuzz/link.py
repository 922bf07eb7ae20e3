"""Fuzzes a build's ground link under the address and undefined-behaviour sanitizers.

    kitegen build pumping --backend standalone --link -o out
    python fuzz/link.py out -max_total_time=600

Further arguments go to libFuzzer. It needs clang and its runtime (Debian: libclang-rt-dev).
The link and MAVLink's C are instrumented. The controller is the build's library: see step.py.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from kitegen.codegen.prefix import prefixed
from kitegen.folder.manifest import read_manifest

FLAGS = [
    "-std=c99",
    "-g",
    "-O1",
    "-fsanitize=fuzzer,address,undefined",
    "-fno-sanitize-recover=all",
]


def main(build: str, *fuzzer_options: str) -> int:
    folder = Path(build).absolute()
    manifest = read_manifest(folder)
    options, name = manifest.options, manifest.problem.name
    if not options.link or manifest.is_cross or options.backend != "standalone":
        sys.exit(f"{build} has to be a standalone build for the host, with --link")
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        target, program = Path(scratch, "target.c"), Path(scratch, "fuzzer")
        target.write_text(prefixed(Path(__file__).with_suffix(".c").read_text(), name))
        sources = [target, *sorted(folder.glob(f"{name}_link*.c")), folder / manifest.library]
        command = ["clang", *FLAGS, "-iquote", folder, *sources, "-lm", "-o", program]
        subprocess.run(list(map(str, command)), check=True)
        return subprocess.call([program, "-max_len=1024", "-len_control=0", *fuzzer_options])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
