"""Runs kitegen's commands as a user does, for the benchmarks that go a user's route."""

import json
import subprocess
import sys
from typing import Any

import click


def kitegen(*arguments: object) -> dict[str, Any]:
    """What the command prints under `--json`. A failure ends the benchmark."""
    words = [str(argument) for argument in arguments]
    command = [sys.executable, "-m", "kitegen", *words, "--json"]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True)
    if done.returncode:
        raise click.ClickException(f"kitegen {' '.join(words)} failed: {done.stdout}")
    return json.loads(done.stdout)
