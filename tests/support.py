"""Helpers that several test files share."""

import json
import math
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from kitegen.cli import main
from kitegen.presets import preset_file

ROOT = Path(__file__).parent.parent
STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Werror"]
LICENCES = {  # Of the bundled libraries, with words that each holds.
    "acados": b"Copyright (c) The acados authors",
    "hpipm": b"HPIPM -- High-Performance Interior Point Method",
    "blasfeo": b"BLASFEO -- BLAS For Embedded Optimization",
    "qpOASES_e": b"END OF TERMS AND CONDITIONS",
}


def unavailable(reason):
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


def tool(name):
    return shutil.which(name) or unavailable(f"{name} is not installed")


def flight_log(cycle):
    path = ROOT.parent / "shared" / "flights" / f"20191008_{cycle:04d}.csv"
    return path if path.is_file() else unavailable(f"the real flight log {path.name} is absent")


def run(*command, cwd=None, **options):
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, capture_output=True, text=True, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def kitegen(*arguments, status=0, env=None):
    result = CliRunner().invoke(main, list(map(str, arguments)), env=env, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def kitegen_json(*arguments, status=0):
    return json.loads(kitegen(*arguments, "--json", status=status).stdout)


def replaced(text, changes):
    for old, new in changes.items():
        assert old in text, old
        text = text.replace(old, new)
    return text


def edit(path, changes):
    path.write_text(replaced(path.read_text(), changes))


def spec_with(folder, changes, preset="paper"):
    """A copy of a preset with some of its text replaced."""
    path = folder / "spec.py"
    path.write_text(replaced(preset_file(preset).read_text(), changes), encoding="utf-8")
    return path


def contents(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def library_sources(folder):
    return sorted(path for path in folder.glob("*.c") if path.name != "main.c")


class PaperKite:
    """The paper's equations, written out here so that they owe nothing to the compiler."""

    def __init__(self, state, heading, gain=1.0, delay=0.7, alpha_L=0.22, alpha_G=0.03):
        self.theta, self.phi = state
        self.heading, self.gain, self.alpha_L, self.alpha_G = heading, gain, alpha_L, alpha_G
        self.queue = [0.0] * round(delay / 0.01)

    @classmethod
    def on_path(cls, controller, **parameters):
        return cls(controller.path.states[0, :2], controller.path.headings[0], **parameters)

    def steady_speed(self):
        lift = self.alpha_L * math.cos(self.theta) * math.cos(self.phi)
        return lift - self.alpha_G * math.cos(self.heading)

    def move(self, speed, steering):
        self.phi += 0.01 * speed * math.sin(self.heading) / math.cos(self.theta)
        self.theta += 0.01 * speed * math.cos(self.heading)
        self.heading += 0.01 * self.gain * steering

    def advance(self, steering):
        self.queue.append(steering)
        self.move(self.steady_speed(), self.queue.pop(0))


def fly(controller, kite, steps, line_length=90.0, noise=None):
    """The positions flown, and the outputs. With `noise` on the angles, no heading is given."""
    track, outputs = [], []
    for theta_error, phi_error in np.random.default_rng(steps).normal(0, noise or 0, (steps, 2)):
        track.append((kite.theta, kite.phi))
        angles = kite.theta + theta_error, kite.phi + phi_error
        outputs.append(controller.step(*angles, line_length, None if noise else kite.heading))
        kite.advance(outputs[-1].steering)
    return np.array(track), outputs


def path_rms(track, path):
    squares = ((track[::5, None] - path.states[None, :, :2]) ** 2).sum(axis=2)
    return math.sqrt(squares.min(axis=1).mean())
