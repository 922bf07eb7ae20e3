"""Stands in for `zig cc` under Wine, and runs the clang and the linker within the same zig.exe.

`zig cc` locks its cache's files by a form of NtLockFile that Wine 8 does not implement. So wine.py
has zig on Linux build the run-time libraries, and leaves its link command in link.json.
"""

import json
import subprocess
import sys
from pathlib import Path

import ziglang

HOME = Path(ziglang.__file__).parent


def command(arguments: list[str], link: list[str]) -> list[str]:
    if "-shared" not in arguments:
        folders = (HOME / "lib/include", HOME / "lib/libc/include/any-windows-any")
        includes = [f"-isystem{folder}" for folder in folders]
        return ["clang", "-target", "x86_64-windows-gnu", *includes, *arguments]
    objects = [word for word in arguments if word.endswith(".o")]
    return [link[0], f"-OUT:{arguments[arguments.index('-o') + 1]}", *objects, *link[1:]]


if __name__ == "__main__":
    link = json.loads(Path(sys.argv[1]).read_bytes())
    sys.exit(subprocess.call([HOME / "zig.exe", *command(sys.argv[2:], link)]))
