"""Specs with a stored path, and an account of a path that does not rest on the search."""

import math
from pathlib import Path

import casadi as ca
import numpy as np
from scipy.integrate import solve_ivp

from kitegen.ir.kite import KiteEquations
from kitegen.presets import preset_file

from support import replaced

SPECS = Path(__file__).with_name("specs")
FLOOR = 'kg.at_least(r * sin(theta), 100.0, name="height")'
STRONGEST = "kg.OptimalPath(maximize=force)"
_AROUND = "import numpy as np\nt = np.linspace(0, 2 * np.pi, 60, endpoint=False)\n"


def spec_of(folder, path, changes=None, kite="towing"):
    """The kite's spec with this path, which may use NumPy and `t`, a whole turn in 60 steps."""
    file = preset_file(kite) if kite == "autopilot" else SPECS / f"{kite}.py"
    text = replaced(file.read_text(), changes or {})
    text = replaced(text, {"model = kg.Model()": f"{_AROUND}model = kg.Model()"})
    first = text.index("kg.FigureEight(")
    spec = folder / "spec.py"
    spec.write_text(text[:first] + path + text[text.index(")", first) + 1 :])
    return spec


def also(constraint):
    return {FLOOR: f"{FLOOR},\n{constraint}"}


def line_of(spec, text):
    return next(n for n, line in enumerate(spec.read_text().splitlines(), 1) if text in line)


def controls_of(problem):
    """The actuators' positions at each point, and at the first again."""
    (path,) = problem.paths
    steering = np.subtract(path.steerings, problem.defaults["trim"])
    controls = np.c_[steering, np.reshape(path.inputs, (len(steering), -1))]
    return np.vstack([controls, controls[0]])


def worst_miss(problem):
    """For each state and the heading: how far the model's own flight misses any next point."""
    (path,), kite = problem.paths, KiteEquations(problem)
    given = [kite.motion, ca.vertcat(kite.steering, kite.inputs), kite.conditions]
    rate, controls = ca.Function("rate", given, [kite.rate]), controls_of(problem)
    motions = np.c_[path.states, path.headings]
    motions = np.vstack([motions, motions[0]])
    motions[-1, -1] += math.tau * path.turns
    misses = []
    for k in range(len(motions) - 2, -1, -len(motions) // 20):

        def rates(time, motion, k=k):
            control = controls[k] + time / path.durations[k] * (controls[k + 1] - controls[k])
            return rate(motion, control, kite.nominal_conditions).full().ravel()

        flown = solve_ivp(rates, (0, path.durations[k]), motions[k], "LSODA", rtol=1e-7, atol=1e-8)
        misses.append(flown.y[:, -1] - motions[k + 1])
    return np.abs(misses).max(axis=0)


def towing_force(problem):
    """At each point, by the benchmark's formula."""
    theta, phi = np.transpose(problem.paths[0].states)[:2]
    glide = 6 - 0.028 * np.square(problem.paths[0].steerings)
    along = np.cos(theta) * np.cos(phi - problem.figure.azimuth)
    return 150 * 10**2 * along**3 * (glide + 1) * np.sqrt(glide**2 + 1)
