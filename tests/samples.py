"""Runs the sh and python blocks of a page of the manual, as its reader would."""

import os
import re
import shlex
import sys
import tempfile
from pathlib import Path

from support import ROOT, run

README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").rglob("*.md"))]
_BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
_BIN = Path(sys.executable).parent


def samples_of(text):
    """The language and the code of each block."""
    return _BLOCK.findall(text)


def run_samples(samples, folder):
    with tempfile.TemporaryDirectory(prefix="kitegen-samples-") as first:
        _write_command(Path(first, "kitegen"))
        _run(samples, folder, f"{first}:{_BIN}", _python)


def run_samples_installed(samples, folder, programs):
    """With nothing but the kitegen and the Python in the folder `programs`."""
    _run(samples, folder, programs, lambda code: [programs / "python", "-c", code])


def _run(samples, folder, programs, python):
    environment = os.environ | {"PATH": f"{programs}:{os.environ['PATH']}"}
    for language, code in samples:
        command = ["bash", "-euc", code] if language == "sh" else python(code)
        run(*command, cwd=folder, env=environment)


def _python(code):
    """A sample that may search a path shares it with the tests."""
    share = f"import sys; sys.path.append({str(ROOT / 'tests')!r}); import sharing; sharing.share()"
    return [sys.executable, "-c", f"{share}\n{code}" if "optimal" in code.lower() else code]


def _write_command(file):
    """The installed command, except that its dear work is shared with the tests."""
    sharing = shlex.join([sys.executable, str(ROOT / "tests" / "sharing.py")])
    installed = shlex.quote(str(_BIN / "kitegen"))
    shared = f'case "$1" in build|optimize|simulate|tune|verify) exec {sharing} "$@";; esac'
    file.write_text(f'#!/bin/sh\n{shared}\nexec {installed} "$@"\n')
    file.chmod(0o755)
