"""Runs the sh and python blocks of a page of the manual, as its reader would."""

import os
import re
import shlex
import sys
import tempfile
from pathlib import Path

from support import ROOT, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
_BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
_BIN = Path(sys.executable).parent


def samples_of(text):
    """The language and the code of each block."""
    return _BLOCK.findall(text)


def run_samples(samples, folder):
    with tempfile.TemporaryDirectory(prefix="kitegen-samples-") as first:
        _write_command(Path(first, "kitegen"))
        environment = os.environ | {"PATH": f"{first}:{_BIN}:{os.environ['PATH']}"}
        for language, code in samples:
            command = ["bash", "-euc"] if language == "sh" else [sys.executable, "-c"]
            run(*command, code, cwd=folder, env=environment)


def _write_command(file):
    """The installed command, except that `verify` shares the reference's flights with the tests."""
    sharing = shlex.join([sys.executable, str(ROOT / "tests" / "shared_flights.py")])
    installed = shlex.quote(str(_BIN / "kitegen"))
    file.write_text(f'#!/bin/sh\n[ "$1" = verify ] && exec {sharing} "$@"\nexec {installed} "$@"\n')
    file.chmod(0o755)
